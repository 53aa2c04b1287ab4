"""Empirical covariances of scattered values (Papp 1992, equation 4; Figures 7 to 9)."""

import math
from dataclasses import dataclass

import numpy as np

from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import kernel
from gravgis.runtime.errors import CovarianceError
from gravgis.runtime.tiles import map_threads

AZIMUTHS_DEG = (0, 45, 90, 135)
BINS = 40
FEWEST_STATIONS = 10
MOST_PAIRS = 100_000_000
"""How many pairs are looked at. Of more, a random share is taken, which holds every station."""
MAP_HALF_WIDTH = 15
_SPLITS = 5  # the region is cut into 5 × 5 blocks, for the jackknife
_SHARES = 8  # fixed, so that sums do not depend on the thread count


@dataclass(frozen=True, eq=False)
class Curve:
    """Mean products by distance. The first entry is the variance; empty bins are left out."""

    distance_km: Floats
    covariance_mgal2: Floats
    pairs: Integers
    deviations: Floats
    """Jackknife deviations, a row for each block left out: DᵀD is the entries' error covariance."""

    @property
    def sigma_mgal2(self) -> Floats:
        return np.asarray(np.linalg.norm(self.deviations, axis=0))

    @property
    def correlation_km(self) -> float:
        """Where the curve first falls to half the variance; NaN if it never does."""
        return next(iter(self._crossings(self.covariance_mgal2[0] / 2)), math.nan)

    @property
    def length_guess_km(self) -> float:
        """The correlation length or, failing that, the greatest distance: a start for a fit."""
        return max(float(np.nan_to_num(self.correlation_km, nan=self.distance_km[-1])), 1e-3)

    @property
    def period_km(self) -> float:
        """The distance of the first crest after a trough, if both are significant."""
        lobe = np.searchsorted(self._crossings(0.0), self.distance_km)
        significant = np.abs(self.covariance_mgal2) > 2.5 * self.sigma_mgal2
        if not (significant[lobe == 1].any() and significant[lobe == 2].any()):
            return math.nan
        crest = np.where(lobe == 2, self.covariance_mgal2, 0.0)
        top = np.maximum(crest - crest.max() / 2, 0.0)
        return float(top @ self.distance_km / top.sum()) if top[-1] == 0 else math.nan

    def _crossings(self, level: float) -> list[float]:
        excess, r = self.covariance_mgal2 - level, self.distance_km
        at = np.flatnonzero((excess[:-1] > 0) != (excess[1:] > 0))
        return list((r[at] + np.diff(r)[at] * excess[at] / -np.diff(excess)[at]).tolist())


@dataclass(frozen=True, eq=False)
class Empirical:
    curve: Curve
    sections: dict[int, Curve]
    """By azimuth in degrees from north, each from the pairs within 22.5° of it."""
    lag_map: Floats
    """Mean products by lag: rows from south to north, columns from west to east."""
    lag_map_pairs: Integers
    lag_km: Floats
    """The lag of each row and column."""


def empirical_covariance(
    xyz_km: Floats,
    centred_mgal: Floats,
    max_distance_km: float | None = None,
    bin_km: float | None = None,
    most_pairs: int = MOST_PAIRS,
) -> Empirical:
    """The covariance of values whose trend is gone, out to 12 correlation lengths by default."""
    if len(xyz_km) < FEWEST_STATIONS or not np.ptp(xyz_km, axis=0).any():
        raise CovarianceError(
            f"A covariance cannot be estimated from {len(np.unique(xyz_km, axis=0))} position(s): "
            f"give {FEWEST_STATIONS} or more."
        )
    frame = _principal_coordinates(xyz_km)
    block = _blocks(frame)
    if max_distance_km is None and bin_km is not None:
        max_distance_km = min(BINS * bin_km, max(float(np.ptp(frame[:, 0])), bin_km))
    if max_distance_km is None:
        max_distance_km = float(np.ptp(frame[:, 0])) / 2
        for _ in range(4):
            trial = _estimate(xyz_km, centred_mgal, frame, block, max_distance_km, None, 3_000_000)
            enough = 12 * trial.curve.correlation_km
            if not enough < 0.8 * max_distance_km:
                break
            max_distance_km = enough
    return _estimate(xyz_km, centred_mgal, frame, block, max_distance_km, bin_km, most_pairs)


def _principal_coordinates(xyz_km: Floats) -> Floats:
    centred = xyz_km - xyz_km.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, :0:-1])


def _blocks(frame: Floats) -> Integers:
    """Compact blocks with equal numbers of stations."""
    block = np.empty(len(frame), np.int64)
    for strip, members in enumerate(np.array_split(np.argsort(frame[:, 0]), _SPLITS)):
        across = members[np.argsort(frame[members, 1])]
        block[across] = strip * _SPLITS + np.arange(len(across)) * _SPLITS // len(across)
    return block


def _estimate(
    xyz: Floats,
    values: Floats,
    frame: Floats,
    block: Integers,
    reach_km: float,
    bin_km: float | None,
    most_pairs: int,
) -> Empirical:
    # Few stations get few bins, so that each holds enough pairs.
    usual = min(max(round(math.sqrt(len(xyz))), 6), BINS)
    bins = usual if bin_km is None else max(math.ceil(reach_km / bin_km - 1e-9), 1)
    bin_km = bin_km or reach_km / bins
    half_width = min(bins, MAP_HALF_WIDTH)
    cell_km = bins * bin_km / (half_width + 0.5)
    order, ends = _sweep(frame[:, 0], bins * bin_km, most_pairs)
    ordered = (np.ascontiguousarray(xyz[order]), values[order].astype(float), block[order], ends)

    def add_up(share: int) -> tuple[Floats, Floats]:
        sums = np.zeros((_SPLITS**2, len(AZIMUTHS_DEG), bins, 3))
        cells = np.zeros((2 * half_width + 1, 2 * half_width + 1, 2))
        _add_pairs(*ordered, share, bin_km, cell_km, sums, cells)
        return sums, cells

    shares = zip(*map_threads(add_up, range(_SHARES)), strict=True)
    sums, cells = (np.sum(parts, axis=0) for parts in shares)
    own = np.zeros((_SPLITS**2, 1, 3))
    own[:, 0, 0] = np.bincount(block, minlength=len(own))
    own[:, 0, 1] = np.bincount(block, values**2, minlength=len(own))
    steps = np.arange(-half_width, half_width + 1)
    within_reach = np.hypot(*np.meshgrid(steps, steps)) <= half_width + 0.25
    cells = (cells + cells[::-1, ::-1]) * within_reach[..., None]
    return Empirical(
        _curve(own, sums.sum(axis=1)),
        {azimuth: _curve(own, sums[:, k]) for k, azimuth in enumerate(AZIMUTHS_DEG)},
        cells[..., 1] / np.where(cells[..., 0] > 0, cells[..., 0], np.nan),
        cells[..., 0].astype(np.int64),
        cell_km * steps,
    )


def _sweep(along_km: Floats, reach_km: float, most_pairs: int) -> tuple[Integers, Integers]:
    """An order of the stations in which each is paired with those after it, up to an end.

    Where pairs are too many, the stations are dealt at random into groups and paired within each.
    """
    ranked = np.sort(along_km)
    candidates = np.sum(np.searchsorted(ranked, ranked + reach_km) - np.arange(len(ranked)))
    groups = math.ceil(candidates / most_pairs)
    group = np.random.default_rng(0).integers(groups, size=len(ranked))
    key = along_km + group * 2 * (np.ptp(ranked) + reach_km)
    order = np.argsort(key, kind="stable")
    return order, np.searchsorted(key[order], key[order] + reach_km)


@kernel
def _add_pairs(
    xyz: Floats,
    values: Floats,
    block: Integers,
    ends: Integers,
    share: int,
    bin_km: float,
    cell_km: float,
    sums: Floats,
    cells: Floats,
) -> None:
    """Add each pair's count, product and distance to its block, azimuth and bin, and to the map."""
    bins, middle = sums.shape[2], cells.shape[0] // 2 + 0.5
    for i in range(share, len(values), _SHARES):
        x, y, z = xyz[i, 0], xyz[i, 1], xyz[i, 2]
        for j in range(i + 1, ends[i]):
            dx, dy, dz = xyz[j, 0] - x, xyz[j, 1] - y, xyz[j, 2] - z
            squared = dx * dx + dy * dy + dz * dz
            if squared >= (bins * bin_km) ** 2:
                continue
            distance = math.sqrt(squared)
            # The chord lies in the tangent plane of the pair's midpoint.
            mx, my = x + dx / 2, y + dy / 2
            east = (mx * dy - my * dx) / math.sqrt(mx * mx + my * my + 1e-18)
            north = math.copysign(math.sqrt(max(squared - east * east, 0.0)), dz)
            sector = 1 if east * north > 0 else 3
            if abs(east) < 0.41421356 * abs(north):
                sector = 0
            elif abs(north) < 0.41421356 * abs(east):
                sector = 2
            product, k = values[i] * values[j], min(int(distance / bin_km), bins - 1)
            sums[block[i], sector, k, 0] += 1
            sums[block[i], sector, k, 1] += product
            sums[block[i], sector, k, 2] += distance
            row = min(int(north / cell_km + middle), len(cells) - 1)
            column = min(int(east / cell_km + middle), len(cells) - 1)
            cells[row, column, 0] += 1
            cells[row, column, 1] += product


def _curve(own: Floats, between: Floats) -> Curve:
    """From counts, products and distances by block and bin: of stations, and of their pairs."""
    sums = np.concatenate([own, between], axis=1)
    sums = sums[:, sums[..., 0].sum(axis=0) > 0]
    pairs, products, distances = sums.sum(axis=0).T
    mean = products / pairs
    remaining = pairs - sums[..., 0]
    # A bin that lies in one block alone is as uncertain as it is large.
    without = (products - sums[..., 1]) / np.maximum(remaining, 1)
    deviations = (without - mean) * math.sqrt(1 - 1 / len(sums))
    return Curve(distances / pairs, mean, pairs.astype(np.int64), deviations)
