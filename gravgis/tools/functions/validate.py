"""The `validate` tool."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import DEM_SIGMA_M, BoundsOption, DemSigma
from gravgis.tools.options.grid_means import GridMethod
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.raster_validation import RasterValidationOptions
from gravgis.tools.options.sources import LayerSource
from gravgis.tools.options.stations import FittingOptions, StationMethod
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from gravgis.results import Report


class ValidateOptions(FittingOptions, RasterValidationOptions, LayerOutput, total=False):
    pass


@tool("Cross-validate methods", "Analysis")
def validate(
    observations: Annotated[
        LayerSource, Param("Stations or raster", "Free-air anomalies in mGal.", "layer")
    ],
    *,
    method: Annotated[
        StationMethod | GridMethod | Sequence[StationMethod | GridMethod] | None,
        Param(
            "Methods",
            "The methods to compare. For stations: adaptive (the default), collocation, goad and "
            "papp. For a raster: those of means-from-grid (default: all).",
            many=True,
        ),
    ] = None,
    scheme: Annotated[
        Literal["both", "leave-one-out", "blocks"],
        Param("Scheme (stations)", "Withhold one station at a time, whole blocks, or both."),
    ] = "both",
    gap: Annotated[
        str | None,
        Param(
            "Size of the gaps",
            "The side of the withheld blocks, such as 40km. For stations, the default holds "
            "about 16 of them.",
            "distance",
        ),
    ] = None,
    folds: Annotated[
        int,
        Param(
            "Folds (stations)",
            "The blocks are withheld in this many turns.",
            minimum=2,
            maximum=50,
            advanced=True,
        ),
    ] = 5,
    seed: Annotated[
        int, Param("Random seed", "Settles what is withheld.", minimum=0, advanced=True)
    ] = 0,
    bounds: BoundsOption = None,
    dem_sigma: DemSigma = DEM_SIGMA_M,
    **options: Unpack[ValidateOptions],
) -> "Report":
    """Withhold observations, predict them, and score one method or several side by side.

    Stations are withheld one at a time, and in blocks, which shows the error in gaps. The table
    ranks each method and trend by RMS error, with the mean absolute difference, the share within
    the stated 95% interval (cover95), and the mean negative log predictive density (nlpd, lower
    is better). Residuals are a further layer. For a raster, patches of cells are withheld and the
    methods of means-from-grid are ranked.

    Source: Papp (1992) for the ranking of trends; Cruz (1982), section 9, for rasters.
    """
    from gravgis.io.raster_reader import is_raster

    methods = None if method is None else list(method)
    shared = {**options, "gap": gap, "seed": seed, "bounds": bounds, "dem_sigma": dem_sigma}
    if is_raster(observations):
        from gravgis.tools.steps.raster_validation import raster_validation

        return raster_validation(observations, methods, shared)
    from gravgis.tools.steps.station_validation import station_validation

    return station_validation(observations, methods, {**shared, "scheme": scheme, "folds": folds})
