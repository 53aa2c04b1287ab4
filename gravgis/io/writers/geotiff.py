"""Compressed, tiled GeoTIFF."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from gravgis.areas.grids import GridSpec
from gravgis.io.provenance import PROVENANCE_KEY
from gravgis.io.units import unit_of_column
from gravgis.results import Grid
from gravgis.runtime.arrays import release_pages
from gravgis.runtime.tiles import thread_count

_TILE = 256
_WINDOW = 8 * _TILE
# With the floating-point predictor, higher levels take several times longer to save a few percent.
_CREATION = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "interleave": "band"}
_CREATION |= {"compress": "deflate", "zlevel": 1, "predictor": 3, "bigtiff": "if_safer"}


def write_geotiff(path: Path, grid: Grid, record: str) -> None:
    height, width = grid.shape
    spec = GridSpec(grid.crs, grid.transform, width, height)
    profile = {"crs": grid.crs.to_wkt(), "transform": grid.transform, "nodata": np.nan}
    profile |= {"dtype": "float32", "num_threads": thread_count(), **_CREATION}
    with rasterio.open(path, "w", "GTiff", width, height, len(grid.bands), **profile) as raster:
        raster.update_tags(**{PROVENANCE_KEY: record})
        raster.descriptions = tuple(grid.bands)
        raster.units = tuple(unit_of_column(name) for name in grid.bands)
        for index, band in enumerate(grid.bands.values(), start=1):
            for part in spec.windows(_WINDOW):
                window = Window(part.column, part.row, part.width, part.height)
                raster.write(np.asarray(band[part.slices], np.float32), index, window=window)
                release_pages(band)
    _check_whole(path)


def _check_whole(path: Path) -> None:
    """GDAL writes its last tiles as it closes the file, where a failure raises nothing."""
    length = path.stat().st_size
    with rasterio.open(path) as raster:
        for index in raster.indexes:
            for (row, column), _ in raster.block_windows(index):
                start, size = (
                    int(raster.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", index) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not size or start + size > length:
                    raise OSError("the file was cut short")
