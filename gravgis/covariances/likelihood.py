"""The likelihood of many stations, as a chain of small conditionals (Vecchia's approximation).

In a random order, each station is conditioned on the nearest of those before it. Early stations
are far apart and late ones close, so every scale is seen, at a cost linear in the stations.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gravgis.covariances.models import CovarianceModel
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import kernel

LEAST_NOISE_SHARE = 1e-6
"""Of the variance. It keeps coincident stations and very smooth models solvable."""
_TABLE_SIZE = 4096
_NEAREST_KM = 1e-4


@dataclass(frozen=True, eq=False)
class Whitening:
    """A linear map that turns correlated values into independent ones of unit variance."""

    members: Integers
    weights: Floats

    def __call__(self, values: Floats) -> Floats:
        """Of a vector, or of each column of a matrix."""
        return np.asarray(np.einsum("ij,ij...->i...", self.weights, values[self.members]))

    @property
    def log_sigma(self) -> Floats:
        """The logarithm of each conditional standard deviation."""
        return np.asarray(-np.log(self.weights[:, -1]))


class Conditionals:
    """Up to `most` stations, each with the `neighbours` that it is conditioned on."""

    def __init__(self, xyz_km: Floats, most: int = 2000, neighbours: int = 20) -> None:
        rng = np.random.default_rng(0)
        order = rng.permutation(len(xyz_km))
        ranks = np.arange(len(order))
        if len(ranks) > most:
            late = rng.choice(ranks[most // 3 :], most - most // 3, replace=False)
            ranks = np.r_[ranks[: most // 3], np.sort(late)]
        earlier = _nearest_earlier(xyz_km[order], ranks, neighbours)
        self._absent = np.count_nonzero(earlier < 0, axis=1)
        self._members = order[np.column_stack([earlier, ranks])]

        farthest_km = float(np.linalg.norm(np.ptp(xyz_km, axis=0))) + 1.0
        self._table_km = np.geomspace(_NEAREST_KM, farthest_km, _TABLE_SIZE)
        self._positions = _table_positions(xyz_km[self._members], farthest_km)

    def __len__(self) -> int:
        return len(self._members)

    def whitening(self, model: CovarianceModel, noise_mgal2: Floats | float) -> Whitening:
        """For a covariance, and a noise variance that is common or given for every station."""
        table = model(self._table_km)
        noise = np.asarray(noise_mgal2, dtype=float)
        noise = noise[self._members] if noise.ndim else np.full(self._members.shape, noise)
        diagonal = table[0] + np.maximum(noise, LEAST_NOISE_SHARE * table[0])
        return Whitening(self._members, _weights(self._positions, self._absent, table, diagonal))


def _nearest_earlier(xyz_km: Floats, ranks: Integers, count: int) -> Integers:
    """For each rank its nearest lower ranks, the nearest last, with -1 in front where too few."""
    found = np.full((len(ranks), count), -1)
    start = 0
    while start < len(xyz_km):
        stop = min(max(start * 3 // 2, 3 * count), len(xyz_km))
        rows = np.flatnonzero((ranks >= start) & (ranks < stop))
        tree = KDTree(xyz_km[:stop], balanced_tree=False, compact_nodes=False)
        near = tree.query(xyz_km[ranks[rows]], range(1, 3 * count + 1))[1]
        near = np.where(near < ranks[rows, None], near, -1)
        first = np.argsort(near < 0, axis=1, kind="stable")[:, :count]
        found[rows] = np.take_along_axis(near, first, axis=1)[:, ::-1]
        start = stop
    return found


@kernel
def _table_positions(xyz_km: Floats, farthest_km: float) -> Floats:
    """Where each pair's distance falls in the table, for the lower triangle of each row."""
    count, size = xyz_km.shape[0], xyz_km.shape[1]
    positions = np.empty((count, size * (size - 1) // 2), np.float32)
    per_log = (_TABLE_SIZE - 1) / math.log(farthest_km / _NEAREST_KM)
    for row in range(count):
        for i in range(size):
            for j in range(i):
                squared = 0.0
                for axis in range(3):
                    squared += (xyz_km[row, i, axis] - xyz_km[row, j, axis]) ** 2
                position = per_log * math.log(max(squared / _NEAREST_KM**2, 1.0)) / 2
                positions[row, i * (i - 1) // 2 + j] = min(position, _TABLE_SIZE - 1.01)
    return positions


@kernel
def _weights(positions: Floats, absent: Integers, table: Floats, diagonal: Floats) -> Floats:
    """The last row of the inverse Cholesky factor of each small covariance matrix."""
    count, size = diagonal.shape
    weights, factor = np.zeros((count, size)), np.zeros((size, size))
    for row in range(count):
        first = absent[row]
        for i in range(first, size):
            remaining = diagonal[row, i]
            for j in range(first, i):
                position = positions[row, i * (i - 1) // 2 + j]
                k = int(position)
                value = table[k] + (position - k) * (table[k + 1] - table[k])
                for inner in range(first, j):
                    value -= factor[i, inner] * factor[j, inner]
                factor[i, j] = value / factor[j, j]
                remaining -= factor[i, j] ** 2
            # No station is predicted better than its own noise, whatever the table's rounding.
            factor[i, i] = math.sqrt(max(remaining, diagonal[row, i] - table[0]))
        for i in range(size - 1, first - 1, -1):
            value = 1.0 if i == size - 1 else 0.0
            for j in range(i + 1, size):
                value -= factor[j, i] * weights[row, j]
            weights[row, i] = value / factor[i, i]
    return weights
