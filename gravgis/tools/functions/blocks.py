"""The `blocks` tool."""

from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import BoundsOption
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@tool("Equal-area blocks", "Area means")
def blocks(
    blocks: Annotated[
        float, Param("Block size (degrees)", "A block's side in degrees; it must divide 180.")
    ] = 5.0,
    *,
    bounds: BoundsOption = None,
    sub_blocks: Annotated[
        bool, Param("Sub-blocks", "Give each block's 25 sub-blocks instead of the block.")
    ] = False,
    **options: Unpack[LayerOutput],
) -> "GeoDataFrame":
    """Make equal-area blocks as polygons.

    Each has its number, its bounds in degrees (longitudes 0 to 360) and its true area in km².
    At 5° there are 1654, numbered east from 0° and south from the North Pole.

    Source: Cruz (1982), section 3.
    """
    from gravgis import plots
    from gravgis.areas import schemes
    from gravgis.tools.steps.areas import area_frame, choose_areas
    from gravgis.tools.steps.delivery import deliver_layer

    areas = choose_areas({"blocks": blocks, "bounds": bounds})
    frame = area_frame(schemes.sub_blocks(areas) if sub_blocks else areas, {})
    title = f"{len(areas):,} equal-area blocks of {blocks:g}°"
    return deliver_layer(frame, lambda: plots.layer_maps(frame, ["area_km2"], title), "area_km2")
