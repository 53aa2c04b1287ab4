"""How stations are read and reduced, and which method predicts from them."""

from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, TypedDict, Union

from gravgis.tools.description import Param
from gravgis.tools.options.areas import Dem
from gravgis.tools.options.goad import GoadOptions
from gravgis.tools.options.reading import TableReading
from gravgis.tools.options.removal import ReferenceOptions, TerrainRemovalOptions
from gravgis.tools.options.sources import TableSource
from gravgis.tools.options.surveys import SurveyOptions
from gravgis.tools.options.trend import TrendOptions

if TYPE_CHECKING:
    from gravgis.covariances.models import CovarianceModel
    from gravgis.results import Report

StationSource: TypeAlias = Annotated[
    TableSource,
    Param("Stations", "Positions, heights and free-air anomalies in mGal.", "points"),
]
StationMethod: TypeAlias = Literal["adaptive", "collocation", "goad", "papp"]
MethodOption: TypeAlias = Annotated[
    StationMethod | None,
    Param(
        "Method",
        "adaptive has nothing to tune; collocation uses one covariance everywhere; goad and papp "
        "are those papers' procedures. Default: adaptive, or collocation with --covariance.",
    ),
]
Density: TypeAlias = Annotated[
    float,
    Param(
        "Density (kg/m³)",
        "The density of the Bouguer slab, kg/m³.",
        default=2670.0,
        minimum=0,
        maximum=10_000,
        advanced=True,
    ),
]
BelowSeaLevel: TypeAlias = Annotated[
    Literal["auto", "sea", "land"],
    Param(
        "Ground below sea level",
        "Whether negative heights and elevations are sea floor or dry land. auto takes them as "
        "land only around stations that stand below sea level.",
        default="auto",
        advanced=True,
    ),
]


class _Essentials(TypedDict, total=False):
    dem: Dem
    sigma: Annotated[
        float | str | None,
        Param(
            "Standard error (mGal or column)",
            "The observations' standard error in mGal, or its column. Default: estimated.",
            "number_or_column",
            minimum=0,
        ),
    ]


class StationOptions(
    _Essentials, TableReading, ReferenceOptions, TerrainRemovalOptions, SurveyOptions, total=False
):
    """What `steps.stations.prepare_stations` reads."""

    density: Density
    below_sea_level: BelowSeaLevel


class FittingOptions(StationOptions, TrendOptions, GoadOptions, total=False):
    """What `steps.station_fields.fit_field` reads."""

    covariance: Annotated[
        Union[TableSource, "CovarianceModel", "Report", None],
        Param(
            "Covariance model",
            "A saved result of the covariance tool, or a table of your own, to use everywhere.",
            "file",
            advanced=True,
        ),
    ]
