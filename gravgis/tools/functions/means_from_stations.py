"""The `means_from_stations` tool."""

from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import DEM_SIGMA_M, DemSigma
from gravgis.tools.options.station_means import MeansMethod, StationMeansOptions
from gravgis.tools.options.stations import StationSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@tool("Area means from stations", "Area means")
def means_from_stations(
    stations: StationSource,
    *,
    method: Annotated[
        MeansMethod,
        Param(
            "Method",
            "adaptive has nothing to tune. The others are DMAAC's: 5′ predictions averaged "
            "(code A), the modified average (M), and the relation to depth (8).",
        ),
    ] = "adaptive",
    dem_sigma: DemSigma = DEM_SIGMA_M,
    **options: Unpack[StationMeansOptions],
) -> "GeoDataFrame":
    """Make mean free-air anomalies of cells, blocks or polygons from stations.

    Stations follow roads and valleys, so their plain average is biased. The default method
    predicts each area's mean itself by collocation, with the mean terrain from the DEM, and gives
    the standard error of that mean, in mGal. `count` is the number of stations in the area.

    Cells can be written as a GeoTIFF that means-from-grid reads as it is. With --source, the
    table `sources` holds each survey's offset and noise.

    Source: DMAAC (1973), Parts I and II, sections 4, 6 and 7.
    """
    from gravgis.tools.steps.station_means import station_means

    return station_means(stations, method, dem_sigma, options).main
