import gstools
import numpy as np
import pytest

import gravgis

DISTANCES = np.linspace(0, 90, 19)


@pytest.mark.parametrize(
    "name", ["Exponential", "Markov2", "Markov3", "Gaussian", "Hirvonen", "Matern"]
)
def test_the_covariance_halves_at_the_correlation_length(name):
    np.testing.assert_allclose(getattr(gravgis, name)(80, 12)([0, 12]), [80, 40])


@pytest.mark.parametrize(
    ("name", "smoothness"), [("Exponential", 0.5), ("Markov2", 1.5), ("Markov3", 2.5)]
)
def test_markov_models_are_matern_models(name, smoothness):
    expected = gravgis.Matern(80, 12, smoothness)(DISTANCES)
    np.testing.assert_allclose(getattr(gravgis, name)(80, 12)(DISTANCES), expected)


def test_matern_agrees_with_gstools():
    model = gravgis.Matern(80, 12, 1.2)
    peer = gstools.Matern(var=80, len_scale=model.scale_km * 1.2**0.5, nu=1.2)
    np.testing.assert_allclose(model(DISTANCES), peer.covariance(DISTANCES))


def test_a_sum_of_a_table_and_a_model():
    model = gravgis.CovarianceSum((gravgis.Tabulated((0, 10), (6, 2)), gravgis.Hirvonen(10, 5)))
    np.testing.assert_allclose(model([0, 5, 15]), [16, 9, 3])


@pytest.mark.parametrize(
    "make",
    [
        lambda: gravgis.Gaussian(-1, 5),
        lambda: gravgis.Gaussian(1, 0),
        lambda: gravgis.Matern(1, 1, 0),
        lambda: gravgis.Tabulated((1, 2), (5, 4)),
    ],
)
def test_impossible_models_are_refused(make):
    with pytest.raises(gravgis.OptionError):
        make()
