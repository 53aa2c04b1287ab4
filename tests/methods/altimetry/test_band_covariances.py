import numpy as np
import pytest
from scipy.special import legendre_p_all
from shapely import Point

from gravgis.areas.sets import Areas
from gravgis.covariances.tscherning_rapp import METRES_PER_MGAL, TscherningRapp
from gravgis.geodesy.sphere import KM_PER_DEGREE, cartesian_km
from gravgis.methods.altimetry.area_covariances import area_covariances, global_factors
from gravgis.methods.altimetry.bands import band_variances, geoid_tables, pair_covariances

MODEL = TscherningRapp(reference_degree=16)
LATITUDES = np.array([0, 0.01, 0.3, 0.6, 1.1, 4, 10, 60])


def test_tables_match_legendre_sums_band_by_band_and_add_up_to_the_model():
    n = np.arange(40_001)
    variances = band_variances(MODEL, n) * (METRES_PER_MGAL / np.maximum(n - 1, 1)) ** 2
    direct = variances @ legendre_p_all(40_000, np.cos(np.radians(LATITUDES)))[0]
    looked_up = pair_covariances(geoid_tables(MODEL), cartesian_km(0, LATITUDES))[:, 0]
    assert looked_up == pytest.approx(direct, abs=2e-6)
    whole = MODEL.geoid(LATITUDES * KM_PER_DEGREE)
    assert global_factors() @ looked_up == pytest.approx(whole, abs=2e-6)


@pytest.mark.parametrize("radius_deg", [0.2, 0.56, 2.8])
def test_a_cap_has_the_covariances_that_pellinen_s_factors_give(radius_deg):
    n, cosine = np.arange(1, 40_001), np.cos(np.radians(radius_deg))
    legendre = legendre_p_all(40_001, cosine)[0]
    smoothing = (legendre[:-2] - legendre[2:]) / ((2 * n + 1) * (1 - cosine))
    variances = MODEL.degree_variances(n) * smoothing
    at_points = legendre_p_all(40_000, np.cos(np.radians(LATITUDES)))[0][1:]
    expected = variances * METRES_PER_MGAL / np.maximum(n - 1, 1) @ at_points
    cap = Areas.from_polygons(np.array([Point(0, 0).buffer(radius_deg, 64)]), {})
    cross, variance = area_covariances(cap, MODEL, global_factors(), cartesian_km(0, LATITUDES))
    assert variance[0] == pytest.approx(variances @ smoothing, rel=0.015)
    assert cross[0] == pytest.approx(expected, abs=0.005 * expected[0])
