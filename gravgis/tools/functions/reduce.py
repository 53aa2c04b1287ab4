"""The `reduce` tool."""

from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import Dem
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.reading import TableReading
from gravgis.tools.options.sources import TableSource
from gravgis.tools.options.stations import BelowSeaLevel, Density
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

System: TypeAlias = Literal["GRS80", "WGS84", "GRS67", "IGF1930"]


class ReduceOptions(TableReading, LayerOutput, total=False):
    dem: Dem
    density: Density
    below_sea_level: BelowSeaLevel


@tool("Reduce gravity to anomalies", "Stations")
def reduce(
    stations: Annotated[
        TableSource,
        Param("Stations", "Positions, heights and observed gravity in mGal.", "points"),
    ],
    *,
    ellipsoid: Annotated[
        System, Param("Normal gravity", "The reference system of the anomalies to give.")
    ] = "GRS80",
    from_ellipsoid: Annotated[
        System | None,
        Param(
            "Convert anomalies from",
            "The stations hold free-air anomalies on this system, to be converted.",
        ),
    ] = None,
    atmosphere: Annotated[
        bool,
        Param("Atmospheric term", "Add the atmospheric correction, 0.87 mGal at sea level."),
    ] = False,
    potsdam: Annotated[
        bool,
        Param("Potsdam datum", "The input is on the Potsdam datum: shift it to IGSN71."),
    ] = False,
    potsdam_offset: Annotated[
        float,
        Param(
            "Potsdam offset (mGal)",
            "What --potsdam adds, mGal. National networks differ from -14 by a mGal or so.",
            minimum=-30,
            maximum=0,
            advanced=True,
        ),
    ] = -14.0,
    gradient: Annotated[
        Literal["exact", "linear"],
        Param(
            "Free-air gradient",
            "exact takes normal gravity at the station's height; linear uses 0.3086 mGal/m.",
            advanced=True,
        ),
    ] = "exact",
    **options: Unpack[ReduceOptions],
) -> "GeoDataFrame":
    """Reduce observed gravity to free-air and simple Bouguer anomalies.

    The stations gain normal_gravity_mgal, the free-air anomaly_mgal that the other tools read, and
    bouguer_mgal. At sea the slab replaces the water with rock, where a depth column or the DEM
    gives the depth. With --from-ellipsoid it converts anomalies from one system to another.

    Source: Li and Götze (2001) for normal gravity; Hinze et al. (2005) for the atmosphere.
    """
    from gravgis import plots
    from gravgis.tools.steps.delivery import deliver_layer
    from gravgis.tools.steps.reduction import Reduction, reduce_stations

    shift_mgal = potsdam_offset if potsdam else 0.0
    reduction = Reduction(ellipsoid, from_ellipsoid, atmosphere, shift_mgal, gradient == "linear")
    frame = reduce_stations(stations, reduction, options)
    shown = ["anomaly_mgal", "bouguer_mgal"]
    title = f"Free-air and Bouguer anomalies on {ellipsoid}"
    return deliver_layer(frame, lambda: plots.layer_maps(frame, shown, title))
