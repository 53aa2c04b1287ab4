"""The cells around a point, as a smooth surface that passes through the ground there.

Flat cells would put a cliff beside most stations. So the DEM is interpolated by cubic
convolution, and its misfit at the station is added, fading with distance. The zone is integrated
along rays from the station, on which the attraction has no singularity.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from gravgis.runtime.arrays import Floats
from gravgis.runtime.compiled import kernel
from gravgis.topography import sums
from gravgis.topography.formulas import line
from gravgis.topography.sums import FITTED_CELLS, add_column, smooth_height

_FADE_CELLS = 1.0
_PATCH_REACH = FITTED_CELLS + 2
_RAYS, _RAY_WEIGHTS = leggauss(7)
_UNIT, _UNIT_WEIGHTS = leggauss(16)
# Nodes crowd towards the station, where a low point's own height sets the scale.
_STEPS = ((_UNIT + 1) / 2) ** 3
_STEP_WEIGHTS = 1.5 * ((_UNIT + 1) / 2) ** 2 * _UNIT_WEIGHTS


@kernel
def _fill_patch(patch: Floats, heights: Floats, column: float, row: float) -> None:
    """The cells around a point, with its own cell's height in any gap."""
    own = heights[int(row), int(column)]
    for down in range(len(patch)):
        for across in range(len(patch)):
            height = heights[int(row) + down - _PATCH_REACH, int(column) + across - _PATCH_REACH]
            patch[down, across] = own if np.isnan(height) else height


@kernel
def _keys_weights(t: float) -> tuple[float, float, float, float]:
    s = 1 - t
    return (
        -0.5 * t * s * s,
        1 + t * t * (1.5 * t - 2.5),
        1 + s * s * (1.5 * s - 2.5),
        -0.5 * s * t * t,
    )


@kernel
def _interpolated(patch: Floats, u: float, v: float) -> float:
    """Cubic convolution, at u and v cells from the corner of the patch's middle cell."""
    column, row = u + _PATCH_REACH - 0.5, v + _PATCH_REACH - 0.5
    left, top = int(column), int(row)
    a, b, c, d = _keys_weights(column - left)
    height = 0.0
    for down, weight in enumerate(_keys_weights(row - top)):
        at = top - 1 + down
        pair = a * patch[at, left - 1] + b * patch[at, left]
        height += weight * (pair + c * patch[at, left + 1] + d * patch[at, left + 2])
    return height


@kernel
def surface_heights(heights: Floats, column: Floats, row: Floats) -> Floats:
    """The interpolated DEM; NaN in an empty cell."""
    patch = np.empty((2 * _PATCH_REACH + 1, 2 * _PATCH_REACH + 1))
    found = np.empty(len(column))
    for index in range(len(column)):
        _fill_patch(patch, heights, column[index], row[index])
        found[index] = _interpolated(patch, column[index] % 1, row[index] % 1)
    return found


@kernel
def _add_ray(
    totals: Floats,
    site: Any,
    ray: tuple[float, float, float],
    surface: tuple[Floats, Floats, Floats, float],
    sag: float,
) -> None:
    """`ray` is its end in cells from the station, and its triangle's area in cells, doubled."""
    (end_u, end_v, spread), (heights, patch, smooth, misfit) = ray, surface
    linear = site.linear
    end_x, end_y = linear[0, 0] * end_u + linear[0, 1] * end_v, linear[1, 1] * end_v
    cut = min(1.0, site.outer_m / math.hypot(end_x, end_y))
    spread *= abs(linear[0, 0] * linear[1, 1]) * cut * cut
    own_u, own_v = site.column % 1, site.row % 1
    for step in range(len(_STEPS)):
        t, area = cut * _STEPS[step], spread * _STEPS[step] * _STEP_WEIGHTS[step]
        u, v, x, y = t * end_u, t * end_v, t * end_x, t * end_y
        if np.isnan(heights[int(site.row + v), int(site.column + u)]):
            totals[sums.MISSING_M2] += area
            continue
        fade = max(1 - (u * u + v * v) / _FADE_CELLS**2, 0.0) ** 2
        height = _interpolated(patch, own_u + u, own_v + v) + fade * misfit
        sea_level = -site.height_m - sag * (x * x + y * y)
        base, level = line(x, y, sea_level), smooth_height(smooth, site, x, y)
        first = sums.LAND_PULL if height >= 0 else sums.SEA_PULL
        add_column(totals, first, area, line(x, y, sea_level + height), base)
        totals[sums.PLATE] += area * (line(x, y, sea_level + site.ground_m)[0] - base[0])
        first = sums.SMOOTH_SEA if level < 0 else sums.SMOOTH_LAND
        totals[first] += area * (line(x, y, sea_level + level)[0] - base[0])
        totals[sums.COVERED_M2] += area


@kernel
def add_inner_zones(
    totals: Floats, sites: Any, heights: Floats, smooth: Floats, sag: float
) -> None:
    """`sag` is the fall of sea level per square metre of distance."""
    patch = np.empty((2 * _PATCH_REACH + 1, 2 * _PATCH_REACH + 1))
    for index in range(len(sites)):
        site = sites[index]
        if not site.fitted:
            continue
        _fill_patch(patch, heights, site.column, site.row)
        own = (site.column % 1, site.row % 1)
        surface = (heights, patch, smooth, site.ground_m - _interpolated(patch, own[0], own[1]))
        for side in range(4):
            axis = side // 2
            out = (FITTED_CELLS + 1 if side % 2 else -FITTED_CELLS) - own[axis]
            # Along the side, sinh spaces the rays evenly enough in angle for oblong cells.
            scale = abs(out * site.linear[axis, axis] / site.linear[1 - axis, 1 - axis])
            start = math.asinh((-FITTED_CELLS - own[1 - axis]) / scale)
            half = (math.asinh((FITTED_CELLS + 1 - own[1 - axis]) / scale) - start) / 2
            for node in range(len(_RAYS)):
                angle = start + half * (_RAYS[node] + 1)
                along = scale * math.sinh(angle)
                spread = abs(out) * math.hypot(scale, along) * half * _RAY_WEIGHTS[node]
                ray = (along, out, spread) if axis else (out, along, spread)
                _add_ray(totals[index], site, ray, surface, sag)
