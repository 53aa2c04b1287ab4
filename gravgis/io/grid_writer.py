"""Writes grids."""

import json
from pathlib import Path

import numpy as np
import rasterio

from gravgis.io.destinations import replacing
from gravgis.io.provenance import PROVENANCE_KEY
from gravgis.results import Grid


def write_grid(path: Path, grid: Grid) -> None:
    """Write every band, by window: they may be backed by a file larger than memory."""
    height, width = grid.shape
    profile = {"width": width, "height": height, "count": len(grid.bands), "dtype": "float32"}
    profile |= {"crs": grid.crs.to_wkt(), "transform": grid.transform, "nodata": np.nan}
    with replacing(path) as temporary, rasterio.open(temporary, "w", "GTiff", **profile) as raster:
        for index, (name, band) in enumerate(grid.bands.items(), start=1):
            raster.write(band.astype("float32"), index)
            raster.set_band_description(index, name)
        raster.update_tags(**{PROVENANCE_KEY: json.dumps(grid.provenance)})
