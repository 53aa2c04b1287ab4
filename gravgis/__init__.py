"""Mean gravity anomalies, grids and points, each with an honest standard error."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gravgis.results import Grid, Report
from gravgis.runtime.errors import (
    CovarianceError,
    GravgisError,
    GravgisWarning,
    InputError,
    OptionError,
    OutputError,
)
from gravgis.runtime.version import VERSION

if TYPE_CHECKING:
    from gravgis.covariances.models import (
        CovarianceModel,
        CovarianceSum,
        Exponential,
        Gaussian,
        Hirvonen,
        Markov2,
        Markov3,
        Matern,
        Tabulated,
    )
    from gravgis.covariances.tscherning_rapp import TscherningRapp
    from gravgis.tools.functions.blocks import blocks
    from gravgis.tools.functions.compare import compare
    from gravgis.tools.functions.covariance import covariance
    from gravgis.tools.functions.covariance_map import covariance_map
    from gravgis.tools.functions.grid import grid
    from gravgis.tools.functions.means_from_altimetry import means_from_altimetry
    from gravgis.tools.functions.means_from_grid import means_from_grid
    from gravgis.tools.functions.means_from_map import means_from_map
    from gravgis.tools.functions.means_from_stations import means_from_stations
    from gravgis.tools.functions.merge_means import merge_means
    from gravgis.tools.functions.predict import predict
    from gravgis.tools.functions.reduce import reduce
    from gravgis.tools.functions.reference import reference
    from gravgis.tools.functions.screen import screen
    from gravgis.tools.functions.survey_plan import survey_plan
    from gravgis.tools.functions.terrain import terrain
    from gravgis.tools.functions.trend import trend
    from gravgis.tools.functions.validate import validate

__version__ = VERSION
__all__ = [
    "CovarianceError",
    "CovarianceModel",
    "CovarianceSum",
    "Exponential",
    "Gaussian",
    "GravgisError",
    "GravgisWarning",
    "Grid",
    "Hirvonen",
    "InputError",
    "Markov2",
    "Markov3",
    "Matern",
    "OptionError",
    "OutputError",
    "Report",
    "Tabulated",
    "TscherningRapp",
    "blocks",
    "compare",
    "covariance",
    "covariance_map",
    "grid",
    "means_from_altimetry",
    "means_from_grid",
    "means_from_map",
    "means_from_stations",
    "merge_means",
    "predict",
    "reduce",
    "reference",
    "screen",
    "survey_plan",
    "terrain",
    "trend",
    "validate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Tools and models load on first use, so that the command's help is instant."""
        if name not in __all__:
            raise AttributeError(f"module 'gravgis' has no attribute {name!r}")
        if name.islower():
            return getattr(import_module(f"gravgis.tools.functions.{name}"), name)
        module = "tscherning_rapp" if name == "TscherningRapp" else "models"
        return getattr(import_module(f"gravgis.covariances.{module}"), name)

    def __dir__() -> list[str]:
        return __all__
