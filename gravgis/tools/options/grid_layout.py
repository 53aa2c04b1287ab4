"""Where a grid's nodes lie."""

from typing import Annotated, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.areas import BoundsOption
from gravgis.tools.options.sources import RasterSource


class GridLayout(TypedDict, total=False):
    spacing: Annotated[
        str | None,
        Param("Grid spacing", "The distance between nodes, such as 2arcmin or 500m.", "distance"),
    ]
    bounds: BoundsOption
    output_crs: Annotated[
        str | None,
        Param("Grid CRS", "The grid's CRS. Default: longitude and latitude.", "crs", advanced=True),
    ]
    like: Annotated[
        RasterSource | None,
        Param(
            "Match raster", "Use this raster's own cells, not a spacing.", "raster", advanced=True
        ),
    ]
