"""A DEM as two rasters: the height of the ground, and the depth of the sea."""

import numpy as np

from gravgis.areas.grids import Window
from gravgis.areas.rasters import Raster
from gravgis.runtime.arrays import Floats
from gravgis.tools.steps.ground import Ground


def heights_and_depths(ground: Ground) -> tuple[Raster, Raster]:
    """Heights, 0 at sea, and depths, 0 on land."""
    dem = ground.dem
    assert dem is not None

    def split(window: Window) -> tuple[Floats, Floats]:
        elevation = dem.read(window)
        if ground.witnesses is None:
            unused = np.broadcast_to(np.nan, elevation.shape)
            return ground.split(unused, unused, elevation)
        return ground.split(*dem.grid.part(window).centres(), elevation)

    height = Raster(dem.name, dem.grid, lambda window: split(window)[0])
    return height, Raster(dem.name, dem.grid, lambda window: split(window)[1])
