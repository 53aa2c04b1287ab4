"""Walks down the pyramid around each point, and adds up the largest blocks that are exact enough.

Cells close to the point are prisms. Further blocks are rough sheets (see `formulas.sheet`).
"""

import math
from typing import Any

import numpy as np

from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import inlined, kernel
from gravgis.terrain import moments as m
from gravgis.terrain.formulas import Triple, prism, sheet
from gravgis.terrain.sums import (
    COVERED_M2,
    FITTED_CELLS,
    LAND_PULL,
    MISSING_M2,
    PLATE,
    SEA_PULL,
    SMOOTH_LAND,
    SMOOTH_SEA,
    add_column,
    smooth_height,
)

NEAREST_SIDES = 3.0
"""No block is a sheet within this many of its sides from the point."""
FURTHEST_SIDES = 12.0
"""No block is split beyond this many. The rim of the zone is split this far."""
_GAPPY_SIDES = 6.0
_BLOCK_ERROR_M = 0.25
_DEEPEST_LEVEL = -14
_STACK = 4096


@inlined
def _position(site: Any, u: float, v: float) -> tuple[float, float]:
    a, q = site.linear, site.quadratic
    x = u * (a[0, 0] + q[0, 0] * u + q[0, 1] * v) + v * (a[0, 1] + q[0, 2] * v)
    y = u * (q[1, 0] * u + q[1, 1] * v) + v * (a[1, 1] + q[1, 2] * v)
    return x, y


@kernel
def _add_prism(
    totals: Floats, site: Any, place: Triple, weight: float, tops: tuple[float, float], sag: float
) -> None:
    """`place` is x, y and the side in cells; `tops` are the DEM's and the smooth surface's."""
    (x, y, side), (height, level) = place, tops
    half_x, half_y = side * site.linear[0, 0] / 2, side * abs(site.linear[1, 1]) / 2
    sea_level = -site.height_m - sag * (x * x + y * y)
    base = prism(x, y, sea_level, half_x, half_y, True)
    top = prism(x, y, sea_level + height, half_x, half_y, True)
    add_column(totals, LAND_PULL if height >= 0 else SEA_PULL, weight, top, base)
    plate = prism(x, y, sea_level + site.ground_m, half_x, half_y, False)
    totals[PLATE] += weight * (plate[0] - base[0])
    smooth = prism(x, y, sea_level + level, half_x, half_y, False)
    totals[SMOOTH_SEA if level < 0 else SMOOTH_LAND] += weight * (smooth[0] - base[0])


@inlined
def _add_sheets(
    totals: Floats,
    site: Any,
    place: Triple,
    weight: float,
    block: Floats,
    smooth: Floats,
    sag: float,
) -> None:
    """`place` is the block's centre and its side, in cells."""
    u, v, side = place
    u, v = u + side * block[m.U], v + side * block[m.V]
    x, y = _position(site, u, v)
    a, q = site.linear, site.quadratic
    xu, xv = a[0, 0] + 2 * q[0, 0] * u + q[0, 1] * v, a[0, 1] + q[0, 1] * u + 2 * q[0, 2] * v
    yu, yv = 2 * q[1, 0] * u + q[1, 1] * v, a[1, 1] + q[1, 1] * u + 2 * q[1, 2] * v
    xu, xv, yu, yv = side * xu, side * xv, side * yu, side * yv
    area = weight * block[m.SHARE] * abs(xu * yv - xv * yu)
    x_with_u, x_with_v = xu * block[m.UU] + xv * block[m.UV], xu * block[m.UV] + xv * block[m.VV]
    yy = yu * yu * block[m.UU] + yv * (2 * yu * block[m.UV] + yv * block[m.VV])
    xx, xy = xu * x_with_u + xv * x_with_v, yu * x_with_u + yv * x_with_v
    plan = (xx, xy, yy)
    # The Earth's curve lowers the block, and tilts it away from the point.
    sea_level = -site.height_m - sag * (x * x + y * y + xx + yy)
    slope_x, slope_y = -2 * sag * x, -2 * sag * y
    tilt_x, tilt_y = xx * slope_x + xy * slope_y, xy * slope_x + yy * slope_y
    tilt = (tilt_x, tilt_y, tilt_x * slope_x + tilt_y * slope_y)
    base = sheet(x, y, sea_level, plan, tilt)
    for first, pull in ((m.LAND, LAND_PULL), (m.SEA, SEA_PULL)):
        if block[first + m.MEAN] != 0:
            with_u, with_v = block[first + m.WITH_U], block[first + m.WITH_V]
            xz, yz = xu * with_u + xv * with_v, yu * with_u + yv * with_v
            zz = block[first + m.VARIANCE] + 2 * (xz * slope_x + yz * slope_y)
            relief = (xz + tilt[0], yz + tilt[1], zz + tilt[2])
            top = sheet(x, y, sea_level + block[first + m.MEAN], plan, relief)
            add_column(totals, pull, area, top, base)
    totals[PLATE] += area * (sheet(x, y, sea_level + site.ground_m, plan, tilt)[0] - base[0])
    level = smooth_height(smooth, site.to_smooth, x, y)
    top = sheet(x, y, sea_level + level, plan, tilt)
    totals[SMOOTH_SEA if level < 0 else SMOOTH_LAND] += area * (top[0] - base[0])


@inlined
def _too_rough(block: Floats, height_m: float, size: float, distance: float) -> bool:
    """Whether the third-order terms that `sheet` leaves out may pass a block's allowance."""
    if 0 < block[m.SHARE] < 1 and size * _GAPPY_SIDES > distance:
        return True
    variance = block[m.LAND + m.VARIANCE] + block[m.SEA + m.VARIANCE]
    spread = math.sqrt(variance)
    rise = abs(block[m.LAND + m.MEAN] + block[m.SEA + m.MEAN] - height_m) + spread
    remainder = size * size * (size * size + 12 * variance) * spread * rise
    return bool(remainder > _BLOCK_ERROR_M * distance**5)


@kernel
def add_blocks(
    totals: Floats,
    sites: Any,
    heights: Floats,
    blocks: Floats,
    levels: Integers,
    smooth: Floats,
    sag: float,
) -> None:
    """`levels` has a row for each level: its window, and where it starts in `blocks`.

    Levels below 0 are parts of a cell, which trace the zone's rim.
    """
    stack = np.empty((_STACK, 3), np.int64)
    sides = 2.0 ** np.arange(_DEEPEST_LEVEL, len(levels))
    block = np.zeros(m.CHANNELS)
    top_level = len(levels) - 1
    for index in range(len(sites)):
        site, total = sites[index], totals[index]
        a, inner, outer = site.linear, site.inner_m, site.outer_m
        if not outer > inner:
            continue
        longest = max(a[0, 0], math.hypot(a[0, 1], a[1, 1]))
        diagonal = math.hypot(a[0, 0] + abs(a[0, 1]), a[1, 1])
        own_row, own_column = int(site.row) + levels[0, 0], int(site.column) + levels[0, 1]
        at_row, at_column = site.row + levels[0, 0], site.column + levels[0, 1]
        waiting = _top_blocks(stack, top_level, at_column, at_row, site.reach)
        while waiting:
            waiting -= 1
            level, row, column = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
            side = sides[level - _DEEPEST_LEVEL]
            u, v = (column + 0.5) * side - at_column, (row + 0.5) * side - at_row
            if abs(u) - side / 2 > site.reach[0] or abs(v) - side / 2 > site.reach[1]:
                continue
            apart = max(abs(row - own_row), abs(column - own_column))
            if level == 0 and site.fitted and apart <= FITTED_CELLS:
                continue
            # Prisms keep to the linear map, so that they leave no gaps.
            x, y, size = a[0, 0] * u + a[0, 1] * v, a[1, 1] * v, side * longest
            near = (size * NEAREST_SIDES) ** 2 > x * x + y * y
            if not near:
                x, y = _position(site, u, v)
            distance, margin = math.sqrt(x * x + y * y), side * diagonal / 2
            split = near and level > 0
            if not split:
                if distance - margin > outer or distance + margin < inner:
                    continue
                _look_up(block, heights, blocks, levels, (level, row, column))
                on_rim = distance + margin > outer or (inner > 0 and distance - margin < inner)
                split = size * FURTHEST_SIDES > distance and level > _DEEPEST_LEVEL
                split = split and (on_rim or _too_rough(block, site.height_m, size, distance))
            if split:
                for quarter in range(4):
                    stack[waiting, 0] = level - 1
                    stack[waiting, 1] = 2 * row + quarter // 2
                    stack[waiting, 2] = 2 * column + quarter % 2
                    waiting += 1
                continue
            weight = 1.0
            if on_rim:
                width = side * math.hypot(a[0, 0] * x, a[0, 1] * x + a[1, 1] * y) / distance
                weight = min(max(0.5 + (outer - distance) / width, 0.0), 1.0)
                weight -= min(max(0.5 + (inner - distance) / width, 0.0), 1.0) if inner else 0.0
            area = weight * side * side * abs(a[0, 0] * a[1, 1])
            total[COVERED_M2] += area * block[m.SHARE]
            total[MISSING_M2] += area * (1 - block[m.SHARE])
            if block[m.SHARE] == 0 or weight == 0:
                continue
            if near:
                height = block[m.LAND + m.MEAN] + block[m.SEA + m.MEAN]
                tops = (height, smooth_height(smooth, site.to_smooth, x, y))
                _add_prism(total, site, (x, y, side), weight, tops, sag)
            else:
                _add_sheets(total, site, (u, v, side), weight, block, smooth, sag)


@kernel
def _top_blocks(stack: Integers, level: int, column: float, row: float, reach: Floats) -> int:
    """Stack the top level's blocks within reach of a point, and return their number."""
    side, waiting = 2.0**level, 0
    first, last = math.floor((column - reach[0]) / side), math.floor((column + reach[0]) / side)
    for down in range(math.floor((row - reach[1]) / side), math.floor((row + reach[1]) / side) + 1):
        for across in range(first, last + 1):
            stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = level, down, across
            waiting += 1
    return waiting


@inlined
def _look_up(
    block: Floats, heights: Floats, blocks: Floats, levels: Integers, place: tuple[int, int, int]
) -> None:
    """Copy a block's moments. One outside its level's window is empty."""
    level, row, column = place
    kept = max(level, 0)
    row = (row >> (kept - level)) - levels[kept, 0]
    column = (column >> (kept - level)) - levels[kept, 1]
    inside = 0 <= row < levels[kept, 2] and 0 <= column < levels[kept, 3]
    if inside and level > 0:
        at = levels[kept, 4] + row * levels[kept, 3] + column
        for channel in range(m.CHANNELS):
            block[channel] = blocks[at, channel]
        return
    for channel in range(m.CHANNELS):
        block[channel] = 0.0
    if inside and not np.isnan(heights[row, column]):
        block[m.SHARE], block[m.UU], block[m.VV] = 1.0, 1 / 12, 1 / 12
        block[(m.LAND if heights[row, column] >= 0 else m.SEA) + m.MEAN] = heights[row, column]
