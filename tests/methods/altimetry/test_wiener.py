import numpy as np
import pytest
from scipy.linalg import solve, toeplitz

from gravgis.methods.altimetry import wiener

LAGS = 200


def markov(lag):
    return (1 + np.abs(lag) / 8) * np.exp(-np.abs(lag) / 8)


def test_pure_prediction_has_the_appendix_s_weights_and_keeps_a_constant():
    weights = wiener.weights(np.ones(61))
    assert weights == pytest.approx(np.r_[0.25, 0.25, np.zeros(60)], abs=1e-12)
    assert wiener.paired_sums(np.full(130, 7.0), 61) @ weights == pytest.approx(7)


def test_the_spectrum_is_the_smoothed_cosine_sum():
    c, r = np.random.default_rng(0).normal(size=9), np.arange(9)
    raw = c[0] + 2 * np.cos(np.outer(r, r[1:-1]) * np.pi / 8) @ c[1:-1] + c[8] * np.cos(r * np.pi)
    inner = (raw[:-2] + 2 * raw[1:-1] + raw[2:]) / 4
    assert wiener.spectrum(c) == pytest.approx([raw[:2].mean(), *inner, raw[-2:].mean()])


@pytest.mark.parametrize("half", [0, 10])
def test_weights_and_errors_agree_with_collocation_in_the_space_domain(half):
    lags = np.arange(-LAGS, LAGS + 1)
    window = np.arange(-half, half + 1)
    cross = markov(lags[:, None] - window).mean(axis=1)
    exact = solve(toeplitz(markov(lags + LAGS)) + 0.5 * np.eye(len(lags)), cross)
    variance = markov(window[:, None] - window).mean() - exact @ cross

    signal = wiener.spectrum(markov(lags[LAGS:]))
    system = signal / wiener.observed_spectrum(markov(lags[LAGS:]), 0.5)
    stated = wiener.mean_variance(signal - system * signal, np.array(half + 0.5 * bool(half)))
    assert stated == pytest.approx(variance, rel=0.02)
    heights = np.sin(np.arange(-LAGS - 1 - half, LAGS + 2 + half) / 15 + 1)
    estimate = np.mean(wiener.paired_sums(heights, LAGS + 1) @ wiener.weights(system))
    assert estimate == pytest.approx(exact @ np.sin(lags / 15 + 1), rel=0.01)
