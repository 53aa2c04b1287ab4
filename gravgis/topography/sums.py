"""What the two summing kernels share: their description of a point, and of their totals."""

from typing import Any

import numpy as np

from gravgis.runtime.arrays import Floats
from gravgis.runtime.compiled import kernel
from gravgis.topography.formulas import Triple

SITE = np.dtype(
    [
        ("column", "f8"),
        ("row", "f8"),
        ("linear", "f8", (2, 2)),
        ("quadratic", "f8", (2, 3)),
        ("to_smooth", "f8", (2, 3)),  # from (x, y, 1) to the smooth surface's column and row
        ("reach", "f8", (2,)),
        ("inner_m", "f8"),
        ("outer_m", "f8"),
        ("height_m", "f8"),
        ("ground_m", "f8"),  # the top of the Bouguer plate: the sea floor, under a ship
        ("fitted", "?"),  # whether the innermost cells are left to `inner_zone`
    ],
    align=True,
)
FITTED_CELLS = 2
"""The innermost zone reaches this many cells beyond the point's own."""

# Masses between sea level and a surface. Those of land and sea pull down, along x and along y.
LAND_PULL, SEA_PULL = 0, 3
PLATE, SMOOTH_LAND, SMOOTH_SEA, COVERED_M2, MISSING_M2 = range(6, 11)
TOTALS = 11


@kernel
def add_column(totals: Floats, first: int, weight: float, top: Triple, base: Triple) -> None:
    totals[first] += weight * (top[0] - base[0])
    if first < PLATE:
        totals[first + 1] += weight * (top[1] - base[1])
        totals[first + 2] += weight * (top[2] - base[2])


@kernel
def smooth_height(smooth: Floats, site: Any, x: float, y: float) -> float:
    """Bilinear, between nodes at whole numbers."""
    to_smooth = site.to_smooth
    column = to_smooth[0, 0] * x + to_smooth[0, 1] * y + to_smooth[0, 2]
    row = to_smooth[1, 0] * x + to_smooth[1, 1] * y + to_smooth[1, 2]
    left = min(max(int(column), 0), smooth.shape[1] - 2)
    top = min(max(int(row), 0), smooth.shape[0] - 2)
    across, down = min(max(column - left, 0.0), 1.0), min(max(row - top, 0.0), 1.0)
    upper = smooth[top, left] + across * (smooth[top, left + 1] - smooth[top, left])
    lower = smooth[top + 1, left] + across * (smooth[top + 1, left + 1] - smooth[top + 1, left])
    return float(upper + down * (lower - upper))
