"""From the layout options to a grid's geometry."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import ProjError

from gravgis.areas.bounds import Bounds
from gravgis.areas.grids import WGS84, GridSpec, Window, transformer
from gravgis.geodesy.distances import Distance
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import OptionError

MOST_NODES = 4_000_000_000
_SLACK = 1e-6  # Of a cell: an edge that bounds only touch adds no row or column.


def choose_grid(options: Mapping[str, Any], data_bounds: Bounds) -> GridSpec:
    """The cells that cover --bounds, or else the data, with edges on multiples of the spacing."""
    bounds = None if options.get("bounds") is None else Bounds.parse(options["bounds"])
    if options.get("like") is not None:
        return _matching(options, bounds)
    if options.get("spacing") is None:
        raise OptionError("A grid needs --spacing, such as 2arcmin, or --like a raster.")
    spacing = Distance.parse(options["spacing"], "--spacing")
    bounds, crs = bounds or data_bounds.with_area(), _crs(options.get("output_crs"))
    if spacing.degrees > 180:
        raise OptionError(f"--spacing is {options['spacing']}: give 180deg or less.")
    spec = replace(GridSpec.lattice(bounds, spacing.degrees), crs=crs)
    if not spec.in_degrees:
        spec = _projected(crs, bounds, spacing)
    if spec.width * spec.height > MOST_NODES:
        raise OptionError(
            f"--spacing {options['spacing']} gives {spec.width:,} × {spec.height:,} nodes, and the "
            f"limit is {MOST_NODES:,}: widen the spacing, or narrow --bounds."
        )
    return spec


def _crs(given: Any) -> CRS:
    if given is None:
        return WGS84
    try:
        crs = CRS.from_user_input(given).to_2d()
        if crs.is_geographic or crs.is_projected:
            transformer(WGS84, crs)
            return crs
    except ProjError:
        pass
    raise OptionError(f"--output-crs is {given!r}: give a map's CRS, such as EPSG:32735.")


def _projected(crs: CRS, bounds: Bounds, spacing: Distance) -> GridSpec:
    amount = math.radians(spacing.degrees) if crs.is_geographic else spacing.km * 1000
    step = amount / crs.axis_info[0].unit_conversion_factor
    unit = GridSpec(crs, Affine(step, 0, 0, 0, -step, 0), 1, 1)
    window = _window(unit, bounds)
    if window is None:
        raise OptionError(f"--output-crs {crs.name} does not reach the area: choose another.")
    return unit.part(window)


def _matching(options: Mapping[str, Any], bounds: Bounds | None) -> GridSpec:
    from gravgis.io.raster_reader import read_raster

    for name in ("spacing", "output_crs"):
        if options.get(name) is not None:
            flag = name.replace("_", "-")
            raise OptionError(f"--like and --{flag} both set the grid: give only one.")
    spec = read_raster(options["like"], "--like", {"band": "1"}).grid
    if bounds is None:
        return spec
    row, column, height, width = _window(spec, bounds) or Window(0, 0, 0, 0)
    top, left = max(row, 0), max(column, 0)
    bottom, right = min(row + height, spec.height), min(column + width, spec.width)
    if bottom <= top or right <= left:
        raise OptionError(
            "--bounds lie outside the raster of --like: move them, or leave them out."
        )
    return spec.part(Window(top, left, bottom - top, right - left))


def _window(spec: GridSpec, bounds: Bounds) -> Window | None:
    """The cells of a grid, taken as endless, that cover the bounds."""
    mesh = np.linspace([bounds.west, bounds.south], [bounds.east, bounds.north], 201).T
    column, row = spec.to_pixel(*np.meshgrid(*mesh))
    real = np.isfinite(column) & np.isfinite(row)
    if not real.any():
        return None
    (top, height), (left, width) = _span(row[real]), _span(column[real])
    return Window(top, left, height, width)


def _span(indices: Floats) -> tuple[int, int]:
    first = math.floor(indices.min() + _SLACK)
    return first, max(math.ceil(indices.max() - _SLACK) - first, 1)
