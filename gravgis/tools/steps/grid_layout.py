"""From the layout options to a grid, whose nodes are its cells' centres."""

import math

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import ProjError

from gravgis.areas.bounds import Bounds
from gravgis.areas.grids import WGS84, GridSpec, transformer
from gravgis.geodesy.distances import Distance
from gravgis.runtime.errors import OptionError
from gravgis.tools.options.grid_layout import GridLayout

MOST_NODES = 4_000_000_000
_FINEST_KM = 1e-6


def choose_grid(options: GridLayout, data_bounds: Bounds) -> GridSpec:
    """The cells that cover --bounds, or else the data, with edges on multiples of the spacing."""
    grid = _matching(options) if options.get("like") is not None else _spaced(options, data_bounds)
    if grid.width * grid.height > MOST_NODES:
        raise OptionError(
            f"The grid would have {grid.width:,} × {grid.height:,} nodes, past the limit of "
            f"{MOST_NODES:,}: choose a wider --spacing or narrower --bounds."
        )
    return grid


def _matching(options: GridLayout) -> GridSpec:
    from gravgis.io.raster_reader import read_raster

    for name in ("spacing", "bounds", "output_crs"):
        if options.get(name) is not None:
            raise OptionError(f"--like sets the whole grid: leave out --{name.replace('_', '-')}.")
    return read_raster(options["like"], "--like").grid


def _spaced(options: GridLayout, data_bounds: Bounds) -> GridSpec:
    text, given, named = options.get("spacing"), options.get("bounds"), options.get("output_crs")
    if text is None:
        raise OptionError("A grid needs --spacing, such as 2arcmin or 500m, or else --like.")
    spacing = Distance.parse(text, "--spacing")
    if spacing.km < _FINEST_KM or spacing.degrees > 180:
        raise OptionError(f"--spacing is {text}: give one from a millimetre to 180deg.")
    bounds = data_bounds.with_area() if given is None else Bounds.parse(given)
    try:
        crs = WGS84 if named is None else CRS.from_user_input(named)
        if crs.is_projected:
            return _projected(crs, bounds, spacing)
    except ProjError:
        raise OptionError(f"--output-crs is {named!r}: give one such as EPSG:32613.") from None
    lattice = GridSpec.lattice(bounds, spacing.degrees)
    grid = GridSpec(crs, lattice.transform, lattice.width, lattice.height)
    if not grid.in_degrees:
        raise OptionError(f"--output-crs is {named!r}: give a projected CRS, or one in degrees.")
    return grid


def _projected(crs: CRS, bounds: Bounds, spacing: Distance) -> GridSpec:
    step = 1000 * spacing.km / crs.axis_info[0].unit_conversion_factor
    mesh = np.meshgrid(
        np.linspace(bounds.west, bounds.east, 65), np.linspace(bounds.south, bounds.north, 65)
    )
    x, y = transformer(WGS84, crs).transform(*mesh)
    if not np.isfinite([x, y]).all():
        raise OptionError(
            f"The region lies outside {crs.name}: narrow --bounds, or change the CRS."
        )
    left, top = math.floor(x.min() / step), math.ceil(y.max() / step)
    width, height = math.ceil(x.max() / step) - left, top - math.floor(y.min() / step)
    transform = Affine(step, 0, left * step, 0, -step, top * step)
    return GridSpec(crs, transform, max(width, 1), max(height, 1))
