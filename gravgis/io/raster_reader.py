"""Opens any raster as a `Raster`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS

from gravgis.areas.grids import GridSpec
from gravgis.areas.rasters import Raster
from gravgis.results import Grid


def is_raster(source: Any) -> bool:
    """Whether a source that may be either is a raster rather than a table."""
    return isinstance(source, Grid) or str(source).endswith((".tif", ".nc"))


def band_names(source: Any) -> list[str]:
    """The names of a raster's bands; empty strings for unnamed ones."""
    if isinstance(source, Grid):
        return list(source.bands)
    with rasterio.open(source) as dataset:
        return [name or "" for name in dataset.descriptions]


def read_raster(
    source: Any, role: str, reading: Mapping[str, Any] | None = None, *, band: str | None = None
) -> Raster:
    """A band of a raster, named `role` in messages. `reading` holds the user's reading options."""
    index = band_names(source).index(band) if band else 0
    if isinstance(source, Grid):
        grid = GridSpec(source.crs, source.transform, source.shape[1], source.shape[0])
        return Raster.from_array(role, grid, list(source.bands.values())[index])
    with rasterio.open(source) as dataset:
        values = dataset.read(index + 1, masked=True).astype(float).filled(np.nan)
        values = values * dataset.scales[index] + dataset.offsets[index]
        grid = GridSpec(CRS(dataset.crs.to_wkt()), dataset.transform, dataset.width, dataset.height)
    return Raster.from_array(str(source), grid, values)
