"""Which cells of an anomaly raster count as observations."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.sources import LayerSource

CELL_SIGMA_MGAL = 5.0


class CellFilters(TypedDict, total=False):
    mask: Annotated[
        LayerSource | None,
        Param(
            "Cells to leave out",
            "Leave out the raster's cells whose centres lie in these polygons, "
            "or where this raster is not zero.",
            "layer",
            advanced=True,
        ),
    ]
    exclude_codes: Annotated[
        str | Sequence[str] | None,
        Param(
            "Method codes to leave out",
            "In a file of cell means, leave out the cells with this method code, "
            "such as 6 for geophysically predicted ones. May be repeated.",
            "text",
            many=True,
            advanced=True,
        ),
    ]
    keep_unobserved: Annotated[
        bool,
        Param(
            "Keep unobserved cells",
            "In a file of cell means, also use the cells that hold no observation of their own.",
            default=False,
            advanced=True,
        ),
    ]
