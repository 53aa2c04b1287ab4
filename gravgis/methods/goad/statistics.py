"""A tile's variance and correlation distance (section 5), and what they imply (section 7)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from gravgis.runtime.arrays import Floats

SAMPLES_ACROSS = 8
_BINS_USED = 6  # of 2′ each, up to 12′
_FIRST, _SECOND = np.triu_indices(SAMPLES_ACROSS**2, 1)


def variance_and_correlation(signal: Floats, xyz_km: Floats, bin_km: float) -> tuple[float, float]:
    """C₀ and ψ₀ from the signal at the 64 points (equations 7, 8 and 10).

    ψ₀ is NaN where the covariances do not fall with distance.
    """
    variance = float(np.mean(signal**2))
    distance = pdist(xyz_km)
    bins = (distance / bin_km).astype(int)
    pairs, products, distances = (
        np.bincount(bins, weights, minlength=_BINS_USED)[1:_BINS_USED]
        for weights in (None, signal[_FIRST] * signal[_SECOND], distance)
    )
    filled = pairs > 0
    if variance < 1e-12 or not filled.any():
        return variance, math.nan
    covariance, mean_distance = products[filled] / pairs[filled], distances[filled] / pairs[filled]
    curvature = np.mean((1 - covariance / variance) * 2 / mean_distance**2)
    return variance, float(curvature**-0.5) if curvature > 0 else math.nan


def spacing_km(variance: ArrayLike, correlation_km: ArrayLike, target_mgal: float) -> Floats:
    """The side of a square grid of stations whose farthest point has the target error.

    That point is 1/√2 of a side from a station. Equation 13 is solved for this distance, with
    the factor 1 − ψ²/4ψ₀² that follows from equations 9 and 12. A field weaker than the target
    gets the spacing at which equation 9 reaches zero, 2ψ₀.
    """
    share = target_mgal**2 / np.maximum(variance, target_mgal**2)
    return np.asarray(2 * np.multiply(correlation_km, np.sqrt(1 - np.sqrt(1 - share))))
