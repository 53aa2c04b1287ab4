"""Which areas get a mean, and the elevations under them."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.sources import RasterSource, TableSource

BoundsOption: TypeAlias = Annotated[
    str | Sequence[float] | None,
    Param(
        "Extent",
        "Which outputs to make, as W,S,E,N in degrees; W > E crosses 180°. "
        "Observations outside are still used.",
        "bounds",
    ),
]
Dem: TypeAlias = Annotated[
    RasterSource | None,
    Param("DEM", "Elevations in metres, sea depths negative; any CRS and resolution.", "raster"),
]
DEM_SIGMA_M = 10.0
DemSigma: TypeAlias = Annotated[
    float, Param("DEM error (m)", "The elevations' standard error, m.", minimum=0, advanced=True)
]


class AreaOptions(TypedDict, total=False):
    blocks: Annotated[
        float | None,
        Param(
            "Equal-area blocks (degrees)",
            "Equal-area blocks of this size in degrees. Default: 5, unless other areas are chosen.",
        ),
    ]
    cells: Annotated[
        float | None, Param("Cells (degrees)", "Equal-angle cells of this size in degrees.")
    ]
    polygons: Annotated[
        TableSource | None,
        Param("Polygons", "Any polygons, such as countries or map sheets.", "polygons"),
    ]
    bounds: BoundsOption
