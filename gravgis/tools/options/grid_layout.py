"""Where the nodes of a new grid lie."""

from typing import Annotated, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.areas import BoundsOption
from gravgis.tools.options.sources import RasterSource


class GridLayout(TypedDict, total=False):
    spacing: Annotated[
        str | None,
        Param("Grid spacing", "The cells' size, such as 500m, 2arcmin or 0.5deg.", "distance"),
    ]
    bounds: BoundsOption
    output_crs: Annotated[
        str | None,
        Param(
            "Grid CRS",
            "The grid's CRS, such as EPSG:32735. Default: longitude and latitude on WGS 84.",
            "crs",
        ),
    ]
    like: Annotated[
        RasterSource | None,
        Param(
            "Match this raster",
            "Take the CRS, extent and cells of this raster; --bounds may crop it.",
            "raster",
            advanced=True,
        ),
    ]
