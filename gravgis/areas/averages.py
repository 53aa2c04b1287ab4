"""True-area statistics of a raster over areas."""

from typing import NamedTuple

import numpy as np

from gravgis.areas.rasters import Raster
from gravgis.areas.sets import Areas
from gravgis.runtime.arrays import Floats

_TILE = 1024


class AreaStatistics(NamedTuple):
    """Over the part of each area that has data; NaN where there is none."""

    mean: Floats
    spread: Floats
    """RMS about the mean: Cruz's roughness."""
    coverage: Floats
    """The share of the area that has data."""


def area_statistics(raster: Raster, areas: Areas) -> AreaStatistics:
    """Exact for a lattice, partly covered cells included. The raster is read tile by tile."""
    raster = raster.as_lattice()
    sums = np.zeros((len(areas), 3))
    for window in raster.grid.windows(_TILE):
        tile = raster.grid.part(window)
        near = np.flatnonzero(
            tile.bounds.overlaps(areas.west, areas.south, areas.east, areas.north)
        )
        if len(near):
            values = raster.read(window).ravel()
            known = np.isfinite(values)
            values = np.where(known, values, 0.0)
            sums[near] += areas.take(near).overlap(tile) @ np.c_[known, values, values**2]
    covered = np.where(sums[:, 0] > 0, sums[:, 0], np.nan)
    mean = sums[:, 1] / covered
    spread = np.sqrt(np.maximum(sums[:, 2] / covered - mean**2, 0))
    return AreaStatistics(mean, spread, np.minimum(np.round(sums[:, 0] / areas.area_km2, 9), 1.0))
