"""How much of each band of signal and each kind of noise a patch of heights holds."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gravgis.collocation.solver import cholesky
from gravgis.methods.altimetry.bands import BAND_DEGREES, pair_covariances
from gravgis.methods.altimetry.crossovers import TILT_KM
from gravgis.methods.altimetry.tracks import Tracks
from gravgis.runtime.arrays import Floats

# Eddies, tides and the wet troposphere stay alike along a pass, and differ between passes.
_OCEAN_SCALES_KM = (40.0, 200.0)
_OCEAN_M = 0.03
_USUAL_BAND_SCALE = 0.2
# Prior spreads of the logarithms: of a band alone, between adjoining bands, and of a noise.
_BAND_SPREAD, _NEIGHBOUR_SPREAD, _NOISE_SPREAD, _STATED_SPREAD = 5.0, 1.0, 1.5, 0.01
_MOST_STEPS, _LONGEST_STEP, _ENOUGH_GAIN = 12, 1.5, 1.0
_ROUNDING_M2 = 4e-6


class Components(NamedTuple):
    """Factors on the covariances that `geoid_tables` and `noise_covariances` give."""

    bands: Floats
    noises: Floats
    misfit: Floats
    """Each height's squared leave-one-out residual, over its expected square."""


def noise_covariances(data: Tracks, pass_variance_m2: Floats) -> Floats:
    """Matrices for the two scales of the ocean, the passes' biases and tilts, and white noise.

    `pass_variance_m2` holds, for each point, the variances of its pass's bias and tilt.
    """
    i, j = np.nonzero(data.pass_index[:, None] == data.pass_index)
    matrices = np.zeros((len(_OCEAN_SCALES_KM) + 2, len(data), len(data)))
    for matrix, scale_km in zip(matrices, _OCEAN_SCALES_KM, strict=False):
        x = np.abs(data.along_km[i] - data.along_km[j]) / scale_km
        matrix[i, j] = _OCEAN_M**2 * (1 + x) * np.exp(-x)
    lever = data.along_km / TILT_KM
    matrices[-2, i, j] = pass_variance_m2[i, 0] + pass_variance_m2[i, 1] * lever[i] * lever[j]
    np.fill_diagonal(matrices[-1], data.sigma_m**2)
    return matrices


def total_covariance(matrices: Floats, factors: Floats) -> Floats:
    """The weighted sum, with a little on the diagonal for the rounding of the tables."""
    total = np.tensordot(factors, matrices, 1)
    total[np.diag_indices(len(total))] += _ROUNDING_M2 + 1e-7 * total[0, 0]
    return total


def fit_components(
    data: Tracks, tables: Floats, pass_variance_m2: Floats, *, noise_stated: bool
) -> Components:
    """Restricted maximum likelihood under weak priors, by the average-information method.

    Source: Gilmour, Thompson and Cullis (1995).
    """
    matrices = np.concatenate(
        [pair_covariances(tables, data.xyz_km), noise_covariances(data, pass_variance_m2)]
    )
    heights = data.geoid_m - data.geoid_m.mean()
    centre, stiffness = _prior(len(tables), len(matrices), noise_stated)
    logs = centre.copy()
    for _ in range(_MOST_STEPS):
        factors = np.exp(logs)
        precision = _precision(total_covariance(matrices, factors))
        weights = precision @ heights
        parts = matrices @ weights * factors[:, None]
        found = parts @ weights
        expected = matrices.reshape(len(matrices), -1) @ precision.ravel() * factors
        slope = (found - expected) / 2 - stiffness @ (logs - centre)
        # Far too large a variance makes the likelihood look flatter than it is, and steps too long.
        damping = np.maximum(expected / np.maximum(found, 1e-12), 1) ** 0.25
        information = parts @ precision @ parts.T * np.outer(damping, damping) / 2
        step = np.linalg.solve(information + stiffness, slope)
        logs += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        if step @ slope / 2 < _ENOUGH_GAIN:
            break
    misfit = weights**2 / np.diagonal(precision)
    return Components(np.exp(logs[: len(tables)]), np.exp(logs[len(tables) :]), misfit)


def _prior(bands: int, count: int, noise_stated: bool) -> tuple[Floats, Floats]:
    """The mean and the inverse covariance of the factors' logarithms."""
    centre = np.where(np.arange(count) < bands, np.log(_USUAL_BAND_SCALE), 0.0)
    spreads = np.where(np.arange(count) < len(BAND_DEGREES), _BAND_SPREAD, _NOISE_SPREAD)
    if noise_stated:
        spreads[-1] = _STATED_SPREAD
    steps = np.diff(np.eye(count)[: len(BAND_DEGREES)], axis=0) / _NEIGHBOUR_SPREAD
    return centre, np.diag(spreads**-2) + steps.T @ steps


def _precision(covariance: Floats) -> Floats:
    """The inverse, with a constant projected out. The likelihood's slope needs all its entries."""
    factor = cholesky(covariance, "The heights fit no covariance: give them a larger --sigma.")
    half = lapack.dpotri(factor.T, lower=0, overwrite_c=1)[0]
    inverse = half + half.T
    inverse[np.diag_indices(len(inverse))] /= 2
    sums = inverse.sum(axis=0)
    inverse -= np.outer(sums, sums / sums.sum())
    return np.asarray(inverse)
