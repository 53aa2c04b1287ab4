"""The `means_from_map` tool."""

from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from gravgis.runtime.errors import OptionError
from gravgis.tools.description import Param
from gravgis.tools.options.areas import DEM_SIGMA_M, AreaOptions, Dem, DemSigma
from gravgis.tools.options.outputs import LayerOrRasterOutput
from gravgis.tools.options.reading import RasterReading
from gravgis.tools.options.sources import LayerSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class _Options(AreaOptions, RasterReading, LayerOrRasterOutput, total=False):
    pass


@tool("Area means from a map", "Area means")
def means_from_map(
    map: Annotated[
        LayerSource,
        Param("Anomaly map", "A raster of anomalies in mGal, or contour lines.", "layer"),
    ],
    *,
    anomaly: Annotated[
        Literal["bouguer", "free-air"], Param("The map shows", "Which anomaly the map shows.")
    ],
    sigma: Annotated[
        float,
        Param(
            "Map error (mGal)",
            "The map's standard error over one area, mGal. It is not averaged down.",
            minimum=0,
        ),
    ],
    dem: Dem = None,
    value: Annotated[
        str | None, Param("Level column", "The contours' level in mGal.", "column")
    ] = None,
    below_sea_level: Annotated[
        Literal["sea", "filled-sea", "land"],
        Param(
            "Below sea level",
            "What a Bouguer map means where the DEM is negative. sea: the free-air anomaly; "
            "filled-sea: the water was replaced by rock; land: dry ground below sea level.",
            advanced=True,
        ),
    ] = "sea",
    density: Annotated[
        float,
        Param(
            "Density (kg/m³)",
            "The Bouguer map's density, kg/m³.",
            minimum=1100,
            maximum=4000,
            advanced=True,
        ),
    ] = 2670.0,
    dem_sigma: DemSigma = DEM_SIGMA_M,
    **options: Unpack[_Options],
) -> "GeoDataFrame":
    """Make mean free-air anomalies from a Bouguer or free-air map.

    A Bouguer map (code 3) has 0.1119 mGal/m times the DEM's mean height restored; a free-air map
    (code 4) needs no DEM. The error joins the map's own, that of the mean height, and that of
    reading the contours or of what lies off the map. An area that is less than half on the map
    gets no mean.

    Source: DMAAC (1973), Parts I and II, sections 1 and 2.
    """
    from gravgis.io.raster_reader import read_raster
    from gravgis.methods.dmaac.maps import map_means
    from gravgis.tools.steps.coded_means import deliver_coded_means
    from gravgis.tools.steps.map_means import read_map, restored_plate

    if anomaly == "bouguer" and dem is None:
        raise OptionError("A Bouguer map needs mean heights: give --dem.")
    areas, reading = read_map(map, {**options, "value": value}, options)
    if anomaly == "bouguer":
        elevations = read_raster(dem, "--dem")
        plate = restored_plate(elevations, areas, density, dem_sigma, depths=below_sea_level)
        means, code, inputs = map_means(reading, sigma, *plate), "3", "the map or the DEM"
    else:
        means, code, inputs = map_means(reading, sigma), "4", "the map"
    why_empty = f"{inputs} covers less than half of each"
    return deliver_coded_means(areas, means, code, None, why_empty).main
