"""DEMs made from other DEMs as they are read."""

import math

import numpy as np
from affine import Affine
from pyproj import CRS

from gravgis.areas.grids import GridSpec, Window
from gravgis.areas.rasters import Raster
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import OptionError
from gravgis.topography.pyramid import Pyramid

_BORDER_OUTER_CELLS = 3
_BORDER_CELLS = (16, 256)
_POLAR_SPAN_KM = 12_000.0


def set_into(dem: Raster, outer: Raster) -> Raster:
    """The DEM with its gaps, and a border, interpolated from the outer one.

    The border keeps the outer DEM's large flat cells away from points near the DEM's edge.
    """
    ratio = outer.grid.cell_km / dem.grid.cell_km
    if ratio < 0.5:
        raise OptionError(f"The outer DEM, {outer.name}, is finer than {dem.name}: swap the two.")
    rows = int(np.clip(_BORDER_OUTER_CELLS * ratio, *_BORDER_CELLS))
    columns = 0 if dem.grid.wraps else rows
    height, width = dem.grid.shape
    grid = dem.grid.part(Window(-rows, -columns, height + 2 * rows, width + 2 * columns))
    inner = Pyramid(dem)

    def read(window: Window) -> Floats:
        heights = inner.heights(
            window._replace(row=window.row - rows, column=window.column - columns)
        )
        row, column = np.nonzero(np.isnan(heights))
        if len(row):
            centres = grid.part(window).to_degrees(column + 0.5, row + 0.5)
            heights[row, column] = outer.sample(*centres)
        return heights

    return Raster(f"{dem.name} or {outer.name}", grid, read)


def stereographic(dem: Raster, pole: int) -> Raster:
    """A geographic DEM on square cells around the north (1) or south (-1) pole."""
    crs = CRS.from_proj4(f"+proj=stere +lat_0={90 * pole} +datum=WGS84")
    cell_m, count = 1000 * dem.grid.cell_km, 2 * math.ceil(_POLAR_SPAN_KM / dem.grid.cell_km / 2)
    corner = cell_m * count / 2
    grid = GridSpec(crs, Affine(cell_m, 0, -corner, 0, -cell_m, corner), count, count)
    return Raster(dem.name, grid, lambda window: dem.sample(*grid.part(window).centres()))
