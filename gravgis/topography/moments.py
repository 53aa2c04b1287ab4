"""What a block of DEM cells keeps of them: the means and covariances of position and height.

Positions are in block sides from the block's centre, u along a row and v down a column. Land
is max(h, 0) and the sea floor is min(h, 0), so that each can have its own density.
"""

import numpy as np

from gravgis.runtime.arrays import Floats
from gravgis.runtime.compiled import inlined, kernel

SHARE, U, V, UU, UV, VV = range(6)
LAND, SEA = 6, 10
"""Where each surface's four moments start."""
MEAN, VARIANCE, WITH_U, WITH_V = range(4)
CHANNELS = 14


@inlined
def _store(block: Floats, sums: Floats, whole: float) -> None:
    """From sums about the block's centre to moments about its centroid."""
    weight = sums[SHARE]
    if weight > 0:
        u, v = sums[U] / weight, sums[V] / weight
        block[SHARE], block[U], block[V] = weight / whole, u, v
        block[UU] = sums[UU] / weight - u * u
        block[UV] = sums[UV] / weight - u * v
        block[VV] = sums[VV] / weight - v * v
        for first in (LAND, SEA):
            mean = sums[first + MEAN] / weight
            block[first + MEAN] = mean
            block[first + VARIANCE] = max(sums[first + VARIANCE] / weight - mean * mean, 0.0)
            block[first + WITH_U] = sums[first + WITH_U] / weight - mean * u
            block[first + WITH_V] = sums[first + WITH_V] / weight - mean * v


@inlined
def _add_position(sums: Floats, weight: float, u: float, v: float) -> None:
    sums[SHARE] += weight
    sums[U] += weight * u
    sums[V] += weight * v
    sums[UU] += weight * u * u
    sums[UV] += weight * u * v
    sums[VV] += weight * v * v


@kernel
def blocks_of_cells(heights: Floats, side: int) -> Floats:
    """Moments of blocks of side × side flat cells. NaN is no data."""
    rows, columns = heights.shape[0] // side, heights.shape[1] // side
    blocks = np.zeros((rows, columns, CHANNELS), np.float32)
    sums = np.empty(CHANNELS)
    for row in range(rows):
        for column in range(columns):
            sums[:] = 0.0
            for down in range(side):
                v = (down + 0.5) / side - 0.5
                for across in range(side):
                    height = np.float64(heights[row * side + down, column * side + across])
                    if not np.isnan(height):
                        u = (across + 0.5) / side - 0.5
                        _add_position(sums, 1.0, u, v)
                        first = LAND if height >= 0 else SEA
                        sums[first + MEAN] += height
                        sums[first + VARIANCE] += height * height
                        sums[first + WITH_U] += height * u
                        sums[first + WITH_V] += height * v
            sums[UU] += sums[SHARE] / (12 * side * side)
            sums[VV] += sums[SHARE] / (12 * side * side)
            _store(blocks[row, column], sums, side * side)
    return blocks


@kernel
def merged(children: Floats) -> Floats:
    """The next level: blocks of two by two."""
    rows, columns = children.shape[0] // 2, children.shape[1] // 2
    blocks = np.zeros((rows, columns, CHANNELS), np.float32)
    sums = np.empty(CHANNELS)
    for row in range(rows):
        for column in range(columns):
            sums[:] = 0.0
            for quarter in range(4):
                down, across = quarter // 2, quarter % 2
                child = children[2 * row + down, 2 * column + across]
                share = np.float64(child[SHARE])
                u, v = (child[U] + across - 0.5) / 2, (child[V] + down - 0.5) / 2
                _add_position(sums, share, u, v)
                for pair in (UU, UV, VV):
                    sums[pair] += share * child[pair] / 4
                for first in (LAND, SEA):
                    mean = np.float64(child[first + MEAN])
                    sums[first + MEAN] += share * mean
                    sums[first + VARIANCE] += share * (child[first + VARIANCE] + mean * mean)
                    sums[first + WITH_U] += share * (child[first + WITH_U] / 2 + mean * u)
                    sums[first + WITH_V] += share * (child[first + WITH_V] / 2 + mean * v)
            _store(blocks[row, column], sums, 4)
    return blocks
