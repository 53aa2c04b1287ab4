"""The solver's Cholesky steps for many small systems, compiled, WIDTH columns at a time.

A panel is a matrix WIDTH columns wide. A factor is lower triangular, of a size that is a multiple
of WIDTH, and holds the reciprocals of its diagonal.
"""

import math

import numpy as np

from gravgis.collocation.lanes import WIDTH, load, spread, store
from gravgis.runtime.arrays import Floats
from gravgis.runtime.compiled import inlined, kernel


@kernel
def aligned(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line: a load across two lines takes twice as long."""
    block = np.zeros(rows * columns + 8)
    skip = (-np.int64(block.ctypes.data) // 8) % 8
    return block[skip : skip + rows * columns].reshape(rows, columns)


@inlined
def _eliminate(factor: Floats, panel: Floats, row: int, start: int, stop: int) -> None:
    """Take the solved rows from `start` to `stop` out of four rows of the panel."""
    a, b = load(panel, row, 0), load(panel, row + 1, 0)
    c, d = load(panel, row + 2, 0), load(panel, row + 3, 0)
    for j in range(max(start, 0), stop):
        solved = load(panel, j, 0)
        a -= factor[row, j] * solved
        b -= factor[row + 1, j] * solved
        c -= factor[row + 2, j] * solved
        d -= factor[row + 3, j] * solved
    store(panel, row, 0, a)
    store(panel, row + 1, 0, b)
    store(panel, row + 2, 0, c)
    store(panel, row + 3, 0, d)


@kernel
def whiten(factor: Floats, panel: Floats, start: int, stop: int) -> None:
    """Solve factor · x = panel in place, for a panel that is zero above row `start`."""
    for i in range(max(start, 0), stop, 4):
        _eliminate(factor, panel, i, start, i)
        a = load(panel, i, 0) * factor[i, i]
        b = (load(panel, i + 1, 0) - factor[i + 1, i] * a) * factor[i + 1, i + 1]
        c = load(panel, i + 2, 0) - factor[i + 2, i] * a - factor[i + 2, i + 1] * b
        c *= factor[i + 2, i + 2]
        d = load(panel, i + 3, 0) - factor[i + 3, i] * a - factor[i + 3, i + 1] * b
        d = (d - factor[i + 3, i + 2] * c) * factor[i + 3, i + 3]
        store(panel, i, 0, a)
        store(panel, i + 1, 0, b)
        store(panel, i + 2, 0, c)
        store(panel, i + 3, 0, d)


@kernel
def extend_factor(factor: Floats, panel: Floats, size: int, least_pivot: float) -> None:
    """Grow a factor of `size` rows by WIDTH, given the next columns of the matrix as a panel."""
    whiten(factor, panel, np.intp(0), size)
    for lane in range(WIDTH):
        for j in range(size):
            factor[size + lane, j] = panel[j, lane]
    for i in range(size, size + WIDTH, 4):
        _eliminate(factor, panel, i, np.intp(0), size)
    for lane in range(WIDTH):
        i = size + lane
        reciprocal = 1 / math.sqrt(max(panel[i, lane], least_pivot))
        row = load(panel, i, 0) * reciprocal
        store(panel, i, 0, row)
        factor[i, i] = reciprocal
        for below in range(lane + 1, WIDTH):
            factor[size + below, i] = panel[i, below]
            store(panel, size + below, 0, load(panel, size + below, 0) - panel[i, below] * row)


@kernel
def project(panel: Floats, whitened: Floats, start: int, stop: int, sums: Floats, at: int) -> None:
    """Each column's product with a vector, and with itself, into rows 0 and 1 of `sums`."""
    product, square = spread(0.0), spread(0.0)
    for j in range(max(start, 0), stop):
        row = load(panel, j, 0)
        product += whitened[j] * row
        square += row * row
    store(sums, 0, at, product)
    store(sums, 1, at, square)


@kernel
def whiten_vector(factor: Floats, vector: Floats, size: int) -> None:
    """Solve factor · x = vector in place."""
    for i in range(0, size, 4):
        a, b, c, d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        for j in range(i):
            a -= factor[i, j] * vector[j]
            b -= factor[i + 1, j] * vector[j]
            c -= factor[i + 2, j] * vector[j]
            d -= factor[i + 3, j] * vector[j]
        a *= factor[i, i]
        b = (b - factor[i + 1, i] * a) * factor[i + 1, i + 1]
        c = (c - factor[i + 2, i] * a - factor[i + 2, i + 1] * b) * factor[i + 2, i + 2]
        d -= factor[i + 3, i] * a + factor[i + 3, i + 1] * b + factor[i + 3, i + 2] * c
        vector[i], vector[i + 1], vector[i + 2], vector[i + 3] = a, b, c, d * factor[i + 3, i + 3]


@kernel
def invert_panel(factor: Floats, panel: Floats, start: int, size: int) -> None:
    """Write rows `start` to `size` of WIDTH columns of the factor's inverse, from `start`."""
    for k in range(start, size):
        store(panel, k, 0, spread(0.0))
    for lane in range(WIDTH):
        panel[start + lane, lane] = 1.0
    whiten(factor, panel, start, size)
