"""The `covariance` tool."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, TypedDict, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.raster_covariance import RasterCovarianceOptions
from gravgis.tools.options.sources import LayerSource
from gravgis.tools.options.stations import StationOptions
from gravgis.tools.options.trend import TrendOptions
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from gravgis.results import Report

ModelName: TypeAlias = Literal[
    "exponential", "markov2", "markov3", "gaussian", "hirvonen", "matern", "tscherning-rapp"
]


class _OwnOptions(TypedDict, total=False):
    model: Annotated[
        ModelName | Sequence[ModelName] | None,
        Param(
            "Models (stations)",
            "The models to fit to stations. Default: all; the likeliest is put first, and is "
            "the one that predict and grid use.",
            many=True,
        ),
    ]
    fit: Annotated[
        Literal["curve", "likelihood"],
        Param(
            "Fit to (stations)",
            "curve follows the empirical function; likelihood weighs the stations themselves, "
            "takes longer, and predicts better.",
            default="curve",
        ),
    ]
    max_distance: Annotated[
        str | None,
        Param(
            "Greatest distance",
            "How far apart pairs may be. Default for stations: 12 correlation lengths, or half "
            "of the survey's extent if that is less.",
            "distance",
        ),
    ]
    bin_width: Annotated[
        str | None, Param("Class width", "The width of a class of distance.", "distance")
    ]
    bounds: Annotated[
        str | Sequence[float] | None,
        Param("Extent", "Use only the data within W,S,E,N, in degrees.", "bounds"),
    ]


class CovarianceOptions(
    _OwnOptions, StationOptions, TrendOptions, RasterCovarianceOptions, LayerOutput, total=False
):
    pass


@tool("Covariance function", "Analysis")
def covariance(
    observations: Annotated[
        LayerSource, Param("Stations or raster", "Free-air anomalies in mGal.", "layer")
    ],
    **options: Unpack[CovarianceOptions],
) -> "Report":
    """Estimate how anomalies covary with distance, from stations or from a raster.

    Stations lose the Bouguer slab (unless --density is 0), any trend and their mean. The result
    is a table of fitted models, which predict and grid take as --covariance, and the empirical
    function by distance, by azimuth and in two dimensions. A raster gives the function of its
    sub-block means and, with a DEM, their cross-covariance with elevation. Correlation length is
    always the distance at which the covariance halves.

    Source: Papp (1992), equations 4 and 16 and Figures 7 to 9; Cruz (1982) for rasters.
    """
    from gravgis.io.raster_reader import is_raster

    if is_raster(observations):
        from gravgis.tools.steps.raster_covariance import raster_covariance

        return raster_covariance(observations, options["dem"], options)
    from gravgis.tools.steps.station_covariance import station_covariance

    return station_covariance(observations, options)
