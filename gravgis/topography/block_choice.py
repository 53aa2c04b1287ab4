"""Walks down the pyramid around a point, to the largest blocks that are exact enough."""

import math
from typing import Any

import numpy as np

from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import kernel
from gravgis.topography.formulas import position
from gravgis.topography.moments import CHANNELS, LAND, SEA, SHARE, UU, VARIANCE, VV
from gravgis.topography.sums import FITTED_CELLS

NEAREST_SIDES = 3.0
"""No block is a sheet within this many of its sides from the point."""
FURTHEST_SIDES = 12.0
"""No block is split beyond this many. The rim of the zone is split this far."""
_GAPPY_SIDES = 6.0
_BLOCK_ERROR_M = 0.25
_DEEPEST_LEVEL = -14
_SIDES = 2.0 ** np.arange(_DEEPEST_LEVEL, 48)

# A chosen block is its moments, its centre and side in cells, and its share inside the zone.
AT_U, AT_V, SIDE, WEIGHT = range(CHANNELS, CHANNELS + 4)
FIELDS = CHANNELS + 4


@kernel
def stack_top_blocks(stack: Integers, site: Any, levels: Integers) -> int:
    """Put the top level's blocks within reach of a point on the stack, and count them."""
    level, waiting = len(levels) - 1, 0
    side = _SIDES[level - _DEEPEST_LEVEL]
    column, row = (site.column + levels[0, 1]) / side, (site.row + levels[0, 0]) / side
    columns, rows = site.reach[0] / side, site.reach[1] / side
    for down in range(math.floor(row - rows), math.floor(row + rows) + 1):
        for across in range(math.floor(column - columns), math.floor(column + columns) + 1):
            if waiting < len(stack) // 2:
                stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = level, down, across
                waiting += 1
    return waiting


@kernel
def _too_rough(share: float, rise: float, variance: float, size: float, distance: float) -> bool:
    """Whether the third-order terms that a sheet leaves out may pass a block's allowance."""
    spread = math.sqrt(variance)
    remainder = size * size * (size * size + 12 * variance) * spread * (abs(rise) + spread)
    gappy = 0 < share < 1 and size * _GAPPY_SIDES > distance
    return gappy or remainder > _BLOCK_ERROR_M * distance**5


@kernel
def _inside(edge_m: float, distance: float, width: float) -> float:
    """The share of a block that lies within a circle."""
    return min(max(0.5 + (edge_m - distance) / width, 0.0), 1.0) if edge_m > 0 else 0.0


@kernel
def choose_blocks(
    chosen: Floats,
    stack: Integers,
    waiting: int,
    site: Any,
    heights: Floats,
    blocks: Floats,
    levels: Integers,
) -> tuple[int, int, int, float]:
    """Work through the stack until it is empty or `chosen` is full.

    Sheets fill the columns of `chosen` from the start, and prisms from the end. Returns how many
    blocks still wait, the number of sheets, the first prism, and the cells that have no data.
    `levels` has a row for each level: its window, and where it starts in `blocks`. Levels below
    0 are parts of a cell, which trace the zone's rim.
    """
    xu, xv, yv = site.linear[0, 0], site.linear[0, 1], site.linear[1, 1]
    reach_u, reach_v, inner, outer = site.reach[0], site.reach[1], site.inner_m, site.outer_m
    longest, diagonal = max(xu, math.hypot(xv, yv)), math.hypot(xu + abs(xv), yv)
    own_row, own_column = int(site.row) + levels[0, 0], int(site.column) + levels[0, 1]
    at_row, at_column = site.row + levels[0, 0], site.column + levels[0, 1]
    sheets, first_prism, missing = 0, chosen.shape[1], 0.0
    while waiting and sheets < first_prism:
        waiting -= 1
        level, row, column = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
        side = _SIDES[level - _DEEPEST_LEVEL]
        u, v = (column + 0.5) * side - at_column, (row + 0.5) * side - at_row
        apart = max(abs(row - own_row), abs(column - own_column))
        fitted = level == 0 and site.fitted and apart <= FITTED_CELLS
        if fitted or abs(u) - side / 2 > reach_u or abs(v) - side / 2 > reach_v:
            continue
        # Prisms keep to the linear map, so that they leave no gaps.
        x, y, size = xu * u + xv * v, yv * v, side * longest
        near = (size * NEAREST_SIDES) ** 2 > x * x + y * y
        if not near:
            x, y = position(site, u, v)
        distance, margin = math.sqrt(x * x + y * y), side * diagonal / 2
        split = near and level > 0
        if not split and (distance - margin > outer or distance + margin < inner):
            continue
        on_rim = distance + margin > outer or (inner > 0 and distance - margin < inner)
        kept = max(level, 0)
        down = (row >> (kept - level)) - levels[kept, 0]
        across = (column >> (kept - level)) - levels[kept, 1]
        at = levels[kept, 4] + down * levels[kept, 3] + across
        share = 0.0
        if 0 <= down < levels[kept, 2] and 0 <= across < levels[kept, 3]:
            share = blocks[at, SHARE] if level > 0 else 1.0 - np.isnan(heights[down, across])
        if not split and size * FURTHEST_SIDES > distance and level > _DEEPEST_LEVEL:
            split = on_rim
            if level > 0 and share > 0 and not on_rim:
                rise = blocks[at, LAND] + blocks[at, SEA] - site.height_m
                variance = np.float64(blocks[at, LAND + VARIANCE] + blocks[at, SEA + VARIANCE])
                split = _too_rough(share, rise, variance, size, distance)
        if split:
            for quarter in range(4):
                stack[waiting, 0] = level - 1
                stack[waiting, 1] = 2 * row + quarter // 2
                stack[waiting, 2] = 2 * column + quarter % 2
                waiting += 1
            continue
        weight = 1.0
        if on_rim:
            width = side * math.sqrt((xu * x) ** 2 + (xv * x + yv * y) ** 2) / distance
            weight = _inside(outer, distance, width) - _inside(inner, distance, width)
        missing += weight * side * side * (1 - share)
        if share == 0 or weight == 0:
            continue
        place = first_prism - 1 if near else sheets
        first_prism, sheets = first_prism - near, sheets + 1 - near
        for channel in range(CHANNELS):
            chosen[channel, place] = blocks[at, channel] if level > 0 else 0.0
        if level <= 0:
            chosen[SHARE, place], chosen[UU, place], chosen[VV, place] = 1.0, 1 / 12, 1 / 12
            chosen[LAND if heights[down, across] >= 0 else SEA, place] = heights[down, across]
        chosen[AT_U, place], chosen[AT_V, place] = u, v
        chosen[SIDE, place], chosen[WEIGHT, place] = side, weight
    return waiting, sheets, first_prism, missing
