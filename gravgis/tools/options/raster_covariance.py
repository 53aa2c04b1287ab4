"""How the covariances of a raster are estimated."""

from typing import Annotated, Literal

from gravgis.tools.description import Param
from gravgis.tools.options.cells import CellFilters
from gravgis.tools.options.grid_means import AnalysisBlocks, CentringOption


class RasterCovarianceOptions(CellFilters, total=False):
    blocks: AnalysisBlocks
    pairs: Annotated[
        Literal["within-blocks", "all"],
        Param(
            "Pairs (raster)",
            "For a raster: pair the sub-blocks within each block, as the block methods need, "
            "or all of them, out to 180°.",
            default="within-blocks",
            advanced=True,
        ),
    ]
    select: Annotated[
        Literal["all", "land", "sea", "smooth", "mild", "rough", "very-rough"],
        Param(
            "Part to use (raster)",
            "For a raster: use every sub-block, those above or below sea level in the DEM, "
            "or the blocks of one roughness class.",
            default="all",
            advanced=True,
        ),
    ]
    centring: CentringOption
