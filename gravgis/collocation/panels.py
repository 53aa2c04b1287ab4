"""The solver's Cholesky steps for many small systems, compiled, WIDTH columns at a time.

A panel is a matrix WIDTH columns wide. A factor U, with Uᵀ·U the matrix, is upper triangular, has
a multiple of WIDTH rows, and holds the reciprocals of its diagonal.
"""

import math

import numpy as np

from gravgis.collocation.lanes import WIDTH, ZERO, inner, item, load, spread, store
from gravgis.runtime.arrays import Floats


def scratch(rows: int, columns: int) -> Floats:
    """Zeros whose rows start on cache lines: a load across two lines takes twice as long."""
    block = np.zeros(rows * columns + 8)
    skip = -block.ctypes.data // 8 % 8
    return block[skip : skip + rows * columns].reshape(rows, columns)


@inner
def _substitute(
    factor: Floats, panel: Floats, first: int, stop: int, start: int, solved: int
) -> None:
    """Take the solved rows from `start` out of rows `first` to `stop`, four at a time.

    Rows above `solved` are then solved themselves.
    """
    for i in range(first, stop, 4):
        a, b = load(panel, i, 0), load(panel, i + 1, 0)
        c, d = load(panel, i + 2, 0), load(panel, i + 3, 0)
        for j in range(start, min(i, solved)):
            above = load(panel, j, 0)
            a -= item(factor, j, i) * above
            b -= item(factor, j, i + 1) * above
            c -= item(factor, j, i + 2) * above
            d -= item(factor, j, i + 3) * above
        if i < solved:
            a *= item(factor, i, i)
            b = (b - item(factor, i, i + 1) * a) * item(factor, i + 1, i + 1)
            c = c - item(factor, i, i + 2) * a - item(factor, i + 1, i + 2) * b
            c *= item(factor, i + 2, i + 2)
            d = d - item(factor, i, i + 3) * a - item(factor, i + 1, i + 3) * b
            d = (d - item(factor, i + 2, i + 3) * c) * item(factor, i + 3, i + 3)
        store(panel, i, 0, a)
        store(panel, i + 1, 0, b)
        store(panel, i + 2, 0, c)
        store(panel, i + 3, 0, d)


@inner
def extend(factor: Floats, panel: Floats, values: Floats, size: int, least_pivot: float) -> None:
    """Grow a factor of `size` rows by WIDTH, given the matrix's next columns as a panel.

    Row 0 of `values` is whitened along with it, into row 1.
    """
    _substitute(factor, panel, ZERO, size, ZERO, size)
    rest = load(values, 0, size)
    for j in range(size):
        store(factor, j, size, load(panel, j, 0))
        rest -= item(values, 1, j) * load(panel, j, 0)
    _substitute(factor, panel, size, size + WIDTH, ZERO, size)
    for i in range(size, size + WIDTH):
        reciprocal = 1 / math.sqrt(max(item(panel, i, i - size), least_pivot))
        row = load(panel, i, 0) * reciprocal
        for below in range(i + 1, size + WIDTH):
            share = item(panel, i, below - size) * reciprocal
            store(panel, below, 0, load(panel, below, 0) - share * row)
        store(panel, i, 0, rest)
        values[1, i] = item(panel, i, i - size) * reciprocal
        rest -= item(values, 1, i) * row
        store(factor, i, size, row)
        factor[i, i] = reciprocal


@inner
def project(
    factor: Floats, panel: Floats, values: Floats, start: int, size: int, sums: Floats, at: int
) -> None:
    """Solve Uᵀ·x = panel in place, for a panel that is zero above row `start`.

    Each column's product with the whitened values, and with itself, go to rows 0 and 1 of `sums`.
    """
    _substitute(factor, panel, start, size, start, size)
    product = square = spread(0.0)
    for j in range(start, size):
        row = load(panel, j, 0)
        product += item(values, 1, j) * row
        square += row * row
    store(sums, 0, at, product)
    store(sums, 1, at, square)
