"""Area-weighted empirical covariances of mean values (Cruz 1982, equations 12 to 16, 66, 67)."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from gravgis.geodesy.sphere import KM_PER_DEGREE, wrap_longitude
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.errors import OptionError
from gravgis.runtime.reporting import progress

_BLOCKS_AT_ONCE = 1024
_MOST_LAGS = 1_000_000_000


class MeanValues(NamedTuple):
    """Areas with the values that they carry, as arrays of one shape."""

    longitude: Floats
    latitude: Floats
    area_km2: Floats
    """Zero for an area that takes no part."""
    fields: Sequence[Floats]


class EmpiricalCovariances(NamedTuple):
    """One entry for each class of distance that holds a pair."""

    distance_deg: Floats
    pair_count: Integers
    covariances: Floats
    """By class, field and field: autocovariances on the diagonal, cross-covariances off it."""

    @property
    def distance_km(self) -> Floats:
        return self.distance_deg * KM_PER_DEGREE


class _Sums:
    """Running sums, by class, of pairs, weights, weighted distances and weighted products."""

    def __init__(self, field_count: int, class_deg: float, longest_deg: float) -> None:
        self.class_deg, self.field_count = class_deg, field_count
        self.products = list(combinations_with_replacement(range(field_count), 2))
        self.totals = np.zeros((3 + len(self.products), math.ceil(longest_deg / class_deg) + 1))

    def add(self, psi_deg: Floats, count: Floats, weight: Floats, products: list[Floats]) -> None:
        # Equation 14, but with a distance of exactly Δψ in the lower class, as in Table 23.
        classes = np.ceil(psi_deg.ravel() / self.class_deg - 1e-6).astype(np.int64)
        length = self.totals.shape[1]
        terms = (count, weight, weight * psi_deg, *products)
        for total, term in zip(self.totals, terms, strict=True):
            total += np.bincount(classes, term.ravel(), length)[:length]

    def result(self) -> EmpiricalCovariances:
        count, weight, distance, *products = self.totals[:, self.totals[0] > 0.25]
        covariances = np.empty((len(count), self.field_count, self.field_count))
        for (a, b), product in zip(self.products, products, strict=True):
            covariances[:, a, b] = covariances[:, b, a] = product / weight
        return EmpiricalCovariances(distance / weight, np.rint(count).astype(int), covariances)


def within_blocks(
    values: MeanValues, class_deg: float, longest_deg: float = 180.0
) -> EmpiricalCovariances:
    """From the pairs that share a block (condition 16). The arrays have a row for each block."""
    sums = _Sums(len(values.fields), class_deg, longest_deg)
    j, k = np.triu_indices(values.area_km2.shape[1])
    occupied = np.flatnonzero(values.area_km2.any(axis=1))
    for start in range(0, len(occupied), _BLOCKS_AT_ONCE):
        rows = occupied[start : start + _BLOCKS_AT_ONCE]
        lon, lat, area = (array[rows] for array in values[:3])
        fields = [np.where(area > 0, field[rows], 0.0) for field in values.fields]
        weight = area[:, j] * area[:, k]
        products = [
            weight * (fields[a][:, j] * fields[b][:, k] + fields[a][:, k] * fields[b][:, j]) / 2
            for a, b in sums.products
        ]
        psi_deg = _separation_deg(lat[:, j], lat[:, k], lon[:, j] - lon[:, k])
        sums.add(psi_deg, weight > 0, weight, products)
    return sums.result()


def all_pairs(
    values: MeanValues, class_deg: float, longitude_step_deg: float, longest_deg: float = 180.0
) -> EmpiricalCovariances:
    """From every pair of areas whose centres lie on parallels, whole longitude steps apart.

    Between two parallels the distance depends only on the difference in longitude, so the sum
    over pairs is a correlation, which the FFT gives exactly. No pair is ever formed.
    """
    sums = _Sums(len(values.fields), class_deg, longest_deg)
    used = values.area_km2 > 0
    if not used.any():
        return sums.result()
    parallels, row = np.unique(np.round(values.latitude[used], 9), return_inverse=True)
    column, length = _columns(values.longitude[used], longitude_step_deg)
    stops = np.searchsorted(parallels, parallels + longest_deg + class_deg)
    lags = int((stops - np.arange(len(parallels))).sum()) * length
    if lags > _MOST_LAGS:
        raise OptionError(
            f"All pairs would need {lags:,} distances, past the limit of {_MOST_LAGS:,}: "
            "choose larger --blocks or narrower --bounds."
        )
    area = values.area_km2[used]
    layers = np.zeros((2 + len(values.fields), len(parallels), length))
    layers[:, row, column] = [np.ones(len(area)), area, *(area * f[used] for f in values.fields)]
    spectra = np.fft.rfft(layers)
    lag_deg = np.arange(length // 2 + 1) * longitude_step_deg

    def correlation(first: int, a: int, b: int) -> Floats:
        """Sums over pairs by parallel and by lag, eastward and westward together."""
        own, others = spectra[:, first], spectra[:, first : stops[first]]
        spectrum = (own[a].conj() * others[b] + own[b].conj() * others[a]).real
        folded: Floats = np.fft.irfft(spectrum, length)[:, : len(lag_deg)]
        # Lags 0 and length/2 are their own mirrors, and one parallel has each pair twice.
        folded[:, [0, -1] if length % 2 == 0 else [0]] /= 2
        folded[0, 1:] /= 2
        return folded

    for first in progress("Covariances", range(len(parallels)), len(parallels)):
        psi_deg = _separation_deg(parallels[first], parallels[first : stops[first], None], lag_deg)
        products = [correlation(first, a + 2, b + 2) for a, b in sums.products]
        sums.add(psi_deg, correlation(first, 0, 0), correlation(first, 1, 1), products)
    return sums.result()


def _columns(longitude: Floats, step_deg: float) -> tuple[Integers, int]:
    """Places along a parallel, and a period long enough that no two lags are confused."""
    circle = round(360 / step_deg)
    steps = np.rint(wrap_longitude(longitude - longitude[0]) / step_deg).astype(np.int64)
    steps -= steps.min()
    length = min(2 * int(steps.max()) + 2, circle)
    return steps % length, length


def _separation_deg(latitude_a: Floats, latitude_b: Floats, longitude_apart: Floats) -> Floats:
    a, b, apart = np.radians(latitude_a), np.radians(latitude_b), np.radians(longitude_apart)
    haversine = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(apart / 2) ** 2
    return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))))
