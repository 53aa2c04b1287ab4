import numpy as np
import pytest
from scipy.special import legendre_p_all

from gravgis.covariances.tscherning_rapp import TscherningRapp
from gravgis.geodesy.sphere import RADIUS_KM
from gravgis.runtime.errors import OptionError

DISTANCES_KM = np.array([0, 0.3, 5, 40, 300, 2500, 10_000, np.pi * RADIUS_KM])


def test_point_variance_is_the_published_one():
    assert TscherningRapp().variance_mgal2 == pytest.approx(1795.0, abs=0.05)


@pytest.mark.parametrize(
    ("b", "s", "degree"),
    [(24, 0.999617, 0), (24, 0.999617, 16), (24, 0.998, 360), (4, 0.99, 2), (1, 0.9, 0)],
)
def test_closed_forms_match_legendre_sums(b, s, degree):
    n = np.arange(80_001.0)
    variances = np.r_[0, 0, 7.5, 425.28 * (n[3:] - 1) / ((n[3:] - 2) * (n[3:] + b))] * s ** (n + 2)
    variances[: degree + 1] = 0
    legendre = legendre_p_all(80_000, np.cos(DISTANCES_KM / RADIUS_KM))[0]
    to_geoid = 6371008.8 / 979_800 / np.maximum(n - 1, 1)
    model = TscherningRapp(b=b, s=s, reference_degree=degree)
    assert model.degree_variances(n) == pytest.approx(variances)
    for power, closed in enumerate([model, model.anomaly_geoid, model.geoid]):
        direct = variances * to_geoid**power @ legendre
        assert closed(DISTANCES_KM) == pytest.approx(direct, abs=1e-7 * direct[0])


def test_is_set_by_variance_and_depth():
    model = TscherningRapp.from_variance(300, depth_km=5, reference_degree=180)
    assert (model.variance_mgal2, model.depth_km) == pytest.approx((300, 5))
    assert model(model.correlation_km) == pytest.approx(150, rel=1e-4)


@pytest.mark.parametrize(
    "bad", [{"s": 1.0}, {"a_mgal2": -1}, {"b": 2.5}, {"reference_degree": -1}, {"s": np.nan}]
)
def test_refuses_parameters_that_give_no_covariance(bad):
    with pytest.raises(OptionError, match="no covariance"):
        TscherningRapp(**bad)
