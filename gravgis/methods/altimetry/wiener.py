"""Sjöberg's Wiener filter on one evenly spaced arc (his sections 3 and 5).

Covariances are given at lags 0 to m along their last axis. Lengths are counted in steps, so the
spacing Δt, which cancels from every result, does not appear.
"""

import numpy as np
from scipy.fft import dct

from gravgis.runtime.arrays import Floats


def spectrum(covariance: Floats) -> Floats:
    """The cosine transform of equation 3.5, smoothed by equation 3.6."""
    raw = dct(covariance, type=1)
    return _hanning(np.concatenate([raw[..., 1:2], raw, raw[..., -2:-1]], axis=-1))


def observed_spectrum(covariance: Floats, noise_variance: float) -> Floats:
    """Of signal and white noise (equation 3.4). Leakage may not take the signal below zero."""
    return np.asarray(np.maximum(spectrum(covariance), 0) + noise_variance)


def weights(system: Floats) -> Floats:
    """h_0 to h_(m+1) from the system function, by equations 3.8 and 3.9."""
    raw = dct(system, type=1) / (2 * (system.shape[-1] - 1))
    beyond = np.zeros((*raw.shape[:-1], 2))
    smoothed = _hanning(np.concatenate([raw[..., 1:2], raw, beyond], axis=-1))
    # Equation 3.1 counts the middle height twice: hence the appendix's ¼(h'0 + h'1).
    smoothed[..., 0] /= 2
    return smoothed


def paired_sums(padded: Floats, reach: int) -> Floats:
    """X(k-j) + X(k+j) of equation 3.1, for j up to `reach`, of heights padded by that many."""
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    return np.asarray(windows[:, reach::-1] + windows[:, reach:])


def mean_variance(error_spectrum: Floats, half_length: Floats) -> Floats:
    """The error variance of a mean over so many steps each way (5.5); of a point for 0 (5.1)."""
    m = error_spectrum.shape[-1] - 1
    damped = error_spectrum * np.sinc(np.multiply.outer(half_length, np.arange(m + 1) / m)) ** 2
    return np.asarray(np.trapezoid(damped) / m)


def _hanning(values: Floats) -> Floats:
    return np.asarray((values[..., :-2] + 2 * values[..., 1:-1] + values[..., 2:]) / 4)
