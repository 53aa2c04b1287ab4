"""The `covariance-map` tool."""

from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import BoundsOption
from gravgis.tools.options.goad import GoadOptions
from gravgis.tools.options.outputs import LayerOrRasterOutput
from gravgis.tools.options.sources import FilePath
from gravgis.tools.options.stations import StationOptions, StationSource
from gravgis.tools.options.trend import TrendOptions
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class CovarianceMapOptions(
    StationOptions, GoadOptions, TrendOptions, LayerOrRasterOutput, total=False
):
    raster: Annotated[
        FilePath | None,
        Param("Tiles as a raster", "The same values as bands: .tif, .nc or .gri.", "output_raster"),
    ]


@tool("Covariance map", "Analysis")
def covariance_map(
    stations: StationSource,
    *,
    method: Annotated[
        Literal["goad", "adaptive"],
        Param(
            "Method",
            "goad measures what a plane leaves in each tile; adaptive gives the local values of "
            "the model with which predict and grid work.",
        ),
    ] = "goad",
    bounds: BoundsOption = None,
    **options: Unpack[CovarianceMapOptions],
) -> "GeoDataFrame":
    """Map how rough the field is: its variance and correlation distance, tile by tile.

    Each 30′ tile has variance_mgal2 and correlation_km, the distance at which the covariance
    halves, of the Bouguer anomalies; with --dem, goad corrects them for terrain. It also reports
    the stations used and available. A tile with fewer than 10 stations has no values, and its
    status says so.

    Source: Goad, Tscherning and Chin (1984), equations 7 to 11 and Figures 6 and 7.
    """
    from gravgis.tools.steps.tile_maps import covariance_map_of

    return covariance_map_of(stations, {**options, "method": method, "bounds": bounds})
