"""Adds up the blocks around each point: prisms close to it, and rough sheets further out."""

from typing import Any

import numpy as np

from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import kernel
from gravgis.topography import moments as m
from gravgis.topography.block_choice import (
    AT_U,
    AT_V,
    FIELDS,
    SIDE,
    WEIGHT,
    choose_blocks,
    stack_top_blocks,
)
from gravgis.topography.formulas import Triple, position, prism, sheet
from gravgis.topography.sums import (
    COVERED_M2,
    LAND_PULL,
    MISSING_M2,
    PLATE,
    SEA_PULL,
    SMOOTH_LAND,
    SMOOTH_SEA,
    add_column,
    smooth_height,
)

_STACK = 16_384
_BATCH = 264
# Further surfaces over the chosen blocks, each with four moments, of which only the mean is set.
_SEA_LEVEL, _GROUND, _SMOOTH_LAND, _SMOOTH_SEA, _ROWS = range(FIELDS, FIELDS + 17, 4)


@kernel
def _sheets(chosen: Floats, count: int, site: Any, surface: int, sag: float) -> Triple:
    """The sum of `sheet` for the surface whose moments start at a row. The loop vectorises."""
    a, q = site.linear, site.quadratic
    axu, axv, ayv = a[0, 0], a[0, 1], a[1, 1]
    xuu, xuv, xvv, yuu, yuv, yvv = q[0, 0], q[0, 1], q[0, 2], q[1, 0], q[1, 1], q[1, 2]
    down = along_x = along_y = 0.0
    for k in range(count):
        side = chosen[SIDE, k]
        u, v = chosen[AT_U, k] + side * chosen[m.U, k], chosen[AT_V, k] + side * chosen[m.V, k]
        x, y = position(site, u, v)
        xu, xv = side * (axu + 2 * xuu * u + xuv * v), side * (axv + xuv * u + 2 * xvv * v)
        yu, yv = side * (2 * yuu * u + yuv * v), side * (ayv + yuv * u + 2 * yvv * v)
        area = chosen[WEIGHT, k] * chosen[m.SHARE, k] * abs(xu * yv - xv * yu)
        uu, uv, vv = chosen[m.UU, k], chosen[m.UV, k], chosen[m.VV, k]
        x_with_u, x_with_v = xu * uu + xv * uv, xu * uv + xv * vv
        xx, xy = xu * x_with_u + xv * x_with_v, yu * x_with_u + yv * x_with_v
        yy = yu * yu * uu + yv * (2 * yu * uv + yv * vv)
        with_u, with_v = chosen[surface + m.WITH_U, k], chosen[surface + m.WITH_V, k]
        xz, yz = xu * with_u + xv * with_v, yu * with_u + yv * with_v
        # The Earth's curve lowers the block, and tilts it away from the point.
        z = chosen[surface + m.MEAN, k] - site.height_m - sag * (x * x + y * y + xx + yy)
        slope_x, slope_y = -2 * sag * x, -2 * sag * y
        tilt_x, tilt_y = xx * slope_x + xy * slope_y, xy * slope_x + yy * slope_y
        zz = (2 * xz + tilt_x) * slope_x + (2 * yz + tilt_y) * slope_y
        relief = (xz + tilt_x, yz + tilt_y, zz + chosen[surface + m.VARIANCE, k])
        pull = sheet(x, y, z, (xx, xy, yy), relief)
        down += area * pull[0]
        along_x += area * pull[1]
        along_y += area * pull[2]
    return down, along_x, along_y


@kernel
def _add_sheets(
    totals: Floats, chosen: Floats, count: int, site: Any, smooth: Floats, sag: float
) -> None:
    lowest = cells = 0.0
    for k in range(count):
        x, y = position(site, chosen[AT_U, k], chosen[AT_V, k])
        level = smooth_height(smooth, site, x, y)
        chosen[_SMOOTH_LAND, k], chosen[_SMOOTH_SEA, k] = max(level, 0.0), min(level, 0.0)
        chosen[_GROUND, k] = site.ground_m
        lowest = min(lowest, min(level, chosen[m.SEA, k]))
        cells += chosen[WEIGHT, k] * chosen[m.SHARE, k] * chosen[SIDE, k] ** 2
    totals[COVERED_M2] += cells * abs(site.linear[0, 0] * site.linear[1, 1])
    base = (0.0, 0.0, 0.0)
    surfaces = (_SEA_LEVEL, m.LAND, _GROUND, _SMOOTH_LAND, m.SEA, _SMOOTH_SEA)
    targets = (-1, LAND_PULL, PLATE, SMOOTH_LAND, SEA_PULL, SMOOTH_SEA)
    for turn in range(6 if lowest < 0 else 4):
        top = _sheets(chosen, count, site, surfaces[turn], sag)
        if surfaces[turn] == _SEA_LEVEL:
            base = top
        else:
            add_column(totals, targets[turn], 1.0, top, base)


@kernel
def _add_prisms(
    totals: Floats, chosen: Floats, first: int, site: Any, smooth: Floats, sag: float
) -> None:
    xu, xv, yv = site.linear[0, 0], site.linear[0, 1], site.linear[1, 1]
    for k in range(first, chosen.shape[1]):
        x, y = xu * chosen[AT_U, k] + xv * chosen[AT_V, k], yv * chosen[AT_V, k]
        plan = (x, y, chosen[SIDE, k] * xu / 2, chosen[SIDE, k] * abs(yv) / 2)
        weight, height = chosen[WEIGHT, k], chosen[m.LAND, k] + chosen[m.SEA, k]
        level = smooth_height(smooth, site, x, y)
        sea_level = -site.height_m - sag * (x * x + y * y)
        base = prism(plan, sea_level, True)
        for top, target in (
            (height, SEA_PULL if height < 0 else LAND_PULL),
            (site.ground_m, PLATE),
            (level, SMOOTH_SEA if level < 0 else SMOOTH_LAND),
        ):
            add_column(totals, target, weight, prism(plan, sea_level + top, target < PLATE), base)
        totals[COVERED_M2] += 4 * weight * plan[2] * plan[3]


@kernel
def _add_blocks(
    totals: Floats,
    sites: Any,
    pyramid: tuple[Floats, Floats, Integers],
    smooth: Floats,
    sag: float,
    scratch: tuple[Floats, Integers],
) -> None:
    (heights, blocks, levels), (chosen, stack) = pyramid, scratch
    for index in range(len(sites)):
        site, total = sites[index], totals[index]
        waiting = stack_top_blocks(stack, site, levels) if site.outer_m > site.inner_m else 0
        while waiting:
            waiting, sheets, first_prism, missing = choose_blocks(
                chosen, stack, waiting, site, heights, blocks, levels
            )
            total[MISSING_M2] += missing * abs(site.linear[0, 0] * site.linear[1, 1])
            _add_sheets(total, chosen, sheets, site, smooth, sag)
            _add_prisms(total, chosen, first_prism, site, smooth, sag)


def add_blocks(
    totals: Floats, sites: Any, pyramid: tuple[Floats, Floats, Integers], smooth: Floats, sag: float
) -> None:
    """`pyramid` is what `choose_blocks` takes; `sag` is sea level's fall per m² of distance."""
    scratch = (np.zeros((_ROWS, _BATCH)), np.empty((_STACK, 3), np.int64))
    _add_blocks(totals, sites, pyramid, smooth, sag, scratch)
