"""How the block methods are tried on a raster."""

from typing import Annotated

from gravgis.tools.description import Param
from gravgis.tools.options.cells import CellFilters
from gravgis.tools.options.grid_means import AnalysisBlocks, PublishedOptions


class RasterValidationOptions(CellFilters, PublishedOptions, total=False):
    blocks: AnalysisBlocks
    withhold: Annotated[
        float,
        Param(
            "Share withheld (raster)",
            "For a raster: the share of the patches to withhold.",
            minimum=0.01,
            maximum=0.9,
            default=0.3,
            advanced=True,
        ),
    ]
