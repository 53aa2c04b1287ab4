"""Splits the cells into a trend on topography and a residual, and maps how rough that is."""

from dataclasses import dataclass

import numpy as np

from gravgis.areas.grids import GridSpec
from gravgis.methods.adaptive_cells.cells import Cells
from gravgis.methods.adaptive_cells.smoothing import blur, cell_widths, local_mean, row_cosines
from gravgis.runtime.arrays import Floats, Integers

FACTORS = ("uniform", "near_residuals", "wide_residuals", "relief", "fine_terrain", "broad_terrain")
"""Maps that multiply a part of the signal. The last two make the slope on terrain random."""

_BAND_RADII_CELLS = (0.7, 1.5, 3.5, 8.0, 20.0)
_TREND_LAGS_CELLS = (1, 3, 9)
_MOST_TREND_CELLS = 100_000
_SLOPE_PRIOR_MGAL_PER_M = 0.1


@dataclass(frozen=True, eq=False)
class Field:
    lattice: GridSpec
    residual_mgal: Floats
    """NaN in gaps."""
    noise_mgal2: Floats
    factors: Floats
    """One map for each of FACTORS."""


@dataclass(frozen=True, eq=False)
class Trend:
    anomaly_mgal: Floats
    slopes_mgal_per_m: Floats
    """On each band of topography from the finest: at sea, then on land."""


def separate(cells: Cells) -> tuple[Trend, Field]:
    lattice, observed = cells.lattice, np.isfinite(cells.anomaly_mgal)
    factors = np.zeros((len(FACTORS), *lattice.shape), np.float32)
    factors[0] = 1
    trend, slopes = np.zeros(lattice.shape), np.zeros(0)
    if cells.rock_m is not None:
        bands = _bands(cells.rock_m, lattice)
        land = np.nan_to_num(local_mean((cells.rock_m > 0) * 1.0, lattice, 1.0)).astype(np.float32)
        slopes = _fit_slopes(cells, bands, land)
        for band, at_sea, on_land in zip(bands, *slopes.reshape(2, -1), strict=True):
            trend += band * (at_sea + (on_land - at_sea) * land)
        fine = bands[0] + bands[1]
        relief = np.sqrt(np.maximum(blur(fine.astype(float) ** 2, lattice, 1.0), 0))
        factors[3:] = [_unit(item, observed) for item in (relief, fine, bands[2] + bands[3])]
    weight = observed * row_cosines(lattice)
    trend += np.nansum((cells.anomaly_mgal - trend) * weight) / weight.sum()
    residual = cells.anomaly_mgal - trend
    factors[1] = _roughness(residual, cells, factors[3], NR, NS, NP)
    factors[2] = _roughness(residual, cells, factors[3], WR, WS, WP)
    return Trend(trend, slopes), Field(lattice, residual, cells.noise_mgal2, factors)

NR,NS,NP,WR,WS,WP=1.0,1.5,.1,2.5,3.0,.05

def _bands(rock_m: Floats, lattice: GridSpec) -> Floats:
    """Topography by wavelength: short loads are held up by the crust, long ones float."""
    bands = np.empty((len(_BAND_RADII_CELLS), *lattice.shape), np.float32)
    finer = rock_m
    for band, radius in zip(bands, _BAND_RADII_CELLS, strict=True):
        smoother = np.where(np.isfinite(rock_m), local_mean(rock_m, lattice, radius), np.nan)
        band[:] = np.nan_to_num(finer - smoother)
        finer = smoother
    return bands


def _pairs(observed: Floats, lattice: GridSpec, lag: int) -> tuple[Integers, Integers]:
    """Flat indices of observed cells that lie `lag` cell heights apart, south or east."""
    index = np.flatnonzero(observed)
    if len(index) > _MOST_TREND_CELLS:
        index = np.random.default_rng(lag).choice(index, _MOST_TREND_CELLS, replace=False)
    row, column = np.divmod(index, lattice.width)
    east = column + np.maximum(np.rint(lag / cell_widths(lattice)[row, 0]), 1).astype(int)
    row, column = np.r_[row + lag, row], np.r_[column, east % lattice.width if lattice.wraps else east]
    inside = (row < lattice.height) & (column < lattice.width)
    first, second = np.r_[index, index][inside], (row * lattice.width + column)[inside]
    both = observed.ravel()[second]
    return first[both], second[both]


def _fit_slopes(cells: Cells, bands: Floats, land: Floats) -> Floats:
    """Regress on differences between nearby cells, which the regional field does not bias."""
    lattice, anomaly, noise = cells.lattice, cells.anomaly_mgal.ravel(), cells.noise_mgal2.ravel()

    def design(index: Integers) -> Floats:
        here, share = bands.reshape(len(bands), -1)[:, index], land.ravel()[index]
        return np.vstack([here * (1 - share), here * share]).astype(float)

    normal = np.eye(2 * len(bands)) / _SLOPE_PRIOR_MGAL_PER_M**2
    right = np.zeros(2 * len(bands))
    for lag in _TREND_LAGS_CELLS:
        first, second = _pairs(np.isfinite(cells.anomaly_mgal), lattice, lag)
        if len(first):
            change, rise = anomaly[first] - anomaly[second], design(first) - design(second)
            variance = np.mean(change**2) + noise[first] + noise[second] + 1e-6
            # Pairs at a longer lag overlap, and so count for less.
            weight = row_cosines(lattice)[first // lattice.width, 0] / variance / lag
            normal += (rise * weight) @ rise.T
            right += (rise * weight) @ change
    return np.linalg.solve(normal, right)


def _roughness(
    residual: Floats, cells: Cells, relief: Floats, detail: float, radius: float, prior: float
) -> Floats:
    """The local RMS of the residual's detail. Where few cells tell, the terrain's relief does."""
    lattice = cells.lattice
    energy = (residual - local_mean(residual, lattice, detail)) ** 2
    known = np.isfinite(energy)
    design = np.c_[np.ones(known.sum()), relief[known]]
    level, growth = np.maximum(np.linalg.lstsq(design, np.sqrt(energy[known]))[0], 0)
    expected = (level + growth * relief) ** 2
    expected *= energy[known].mean() / max(expected[known].mean(), 1e-30)
    total = np.maximum(blur(np.where(known, energy, 0.0), lattice, radius), 0)
    weight = blur(known * 1.0, lattice, radius)
    return _unit(np.sqrt((total + prior * expected) / (weight + prior)), known)


def _unit(values: Floats, observed: Floats) -> Floats:
    """Scaled to an RMS of 1 over the observed cells; zero if there is only rounding error."""
    rms = np.sqrt(np.mean(np.square(values[observed], dtype=float)))
    return values / rms if rms > 1e-4 else np.zeros(values.shape)
