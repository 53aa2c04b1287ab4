import boule
import numpy as np
import pytest

from gravgis.geodesy.harmonics.functionals import QUANTITIES, HarmonicField
from gravgis.geodesy.harmonics.model import HarmonicModel
from gravgis.geodesy.harmonics.normal_field import NormalField
from gravgis.geodesy.harmonics.synthesis import Synthesis
from gravgis.io.icgem import read_icgem

GRS80 = NormalField.named("GRS80")
GM, RADIUS_M = 3.986004415e14, 6378136.3


@pytest.fixture(scope="module")
def shtools():
    return pytest.importorskip("pyshtools")


def kaula(degree):
    rng, n = np.random.default_rng(degree), np.arange(degree + 1)[:, None]
    values = np.tril(rng.normal(size=(degree + 1, 2 * degree + 2)).view(complex))
    values *= 1e-5 / np.maximum(n, 1) ** 2 * (n > 1)
    values[:, 0] = values[:, 0].real
    return HarmonicModel("simulated", GM, RADIUS_M, values)


def cilm(model):
    return np.array([model.coefficients.real, model.coefficients.imag], order="F")


@pytest.mark.parametrize(
    ("degree", "latitudes"),
    [(2, [-89.9, -30, 0, 55]), (120, [-89.9, -30, 0, 55]), (2190, [68, 68.1])],
)
def test_the_gradient_agrees_with_shtools(shtools, degree, latitudes):
    """Near 68°, a plain recursion to degree 2190 underflows."""
    model, rng = kaula(degree), np.random.default_rng(0)
    latitude, longitude = np.array(latitudes, float), rng.uniform(-180, 360, len(latitudes))
    radius = 6_360_000 + rng.uniform(0, 2000, len(latitude))
    found = Synthesis(model).at(np.radians(longitude), np.radians(90 - latitude), radius)
    coefficients = cilm(model)
    for ours, *place in zip(found.T, radius, latitude, longitude, strict=True):
        up, south, east = shtools.gravmag.MakeGravGridPoint(coefficients, GM, RADIUS_M, *place)
        assert ours[1:] * 1e5 == pytest.approx(np.r_[up, -south, east] * 1e5, abs=2e-3)


def test_the_field_of_a_real_model_agrees_with_shtools_less_normal_gravity(shtools, samples):
    path = samples / "reference_model.gfc.gz"
    coefficients, gm, radius_m = shtools.shio.read_icgem_gfc(str(path))
    rng = np.random.default_rng(1)
    longitude, latitude = rng.uniform(-180, 180, 30), rng.uniform(-89, 89, 30)
    height = rng.uniform(0, 9000, 30)
    field = HarmonicField(read_icgem(path).disturbing(GRS80), GRS80)
    found = field.above_ellipsoid(longitude, latitude, height)
    colatitude, radius = GRS80.geocentric(latitude, height)
    central, spin = 90 - np.degrees(colatitude), boule.GRS80.angular_velocity
    up, south, east = np.transpose(
        [
            shtools.gravmag.MakeGravGridPoint(coefficients, gm, radius_m, *place, omega=spin)
            for place in zip(radius, central, longitude, strict=True)
        ]
    )
    gravity = np.sqrt(up**2 + south**2 + east**2)
    normal = boule.GRS80.normal_gravity((longitude, latitude, height))
    assert found["disturbance_mgal"] == pytest.approx(gravity * 1e5 - normal, abs=0.005)
    # The anomaly is against normal gravity on the telluroid, a height anomaly lower.
    telluroid = (longitude, latitude, height - found["height_anomaly_m"])
    anomaly = gravity * 1e5 - boule.GRS80.normal_gravity(telluroid)
    assert found["anomaly_mgal"] == pytest.approx(anomaly, abs=0.005)
    assert found["eta_arcsec"] == pytest.approx(np.degrees(-east / gravity) * 3600, abs=0.002)
    plumb_line_curve = 0.0001717 * height * np.sin(np.radians(2 * latitude))
    astronomical = central + np.degrees(np.arcsin(south / gravity))
    xi = (astronomical - latitude) * 3600 - plumb_line_curve
    assert found["xi_arcsec"] == pytest.approx(xi, abs=0.01)


def test_grs80_has_its_published_zonals():
    zonals = GRS80.zonals(8)
    j = [-zonals[n] * np.sqrt(2 * n + 1) for n in (2, 4, 6, 8)]
    assert j == pytest.approx([108263e-8, -0.237091222e-5, 0.608347e-8, -0.1427e-10], abs=1e-14)


def test_the_zero_degree_term_is_the_difference_of_gm(samples):
    disturbing = read_icgem(samples / "reference_model.gfc.gz").disturbing(GRS80)
    place = np.zeros(1), np.zeros(1), np.zeros(1)
    whole, without = (HarmonicField(disturbing, GRS80, n).above_ellipsoid(*place) for n in (0, 2))
    expected = (GM - 3.986005e14) / 6378137 / 9.7803267715
    assert whole["height_anomaly_m"] - without["height_anomaly_m"] == pytest.approx(expected, 1e-5)


def test_a_pole_is_an_ordinary_point():
    field, longitude = HarmonicField(kaula(90), GRS80), np.array([0, 90, 180, -37.0])
    at_pole, beside = (
        field.at(longitude, np.full(4, latitude), np.zeros(4)) for latitude in (90.0, 89.99999)
    )
    for name in QUANTITIES:
        assert at_pole[name] == pytest.approx(beside[name], abs=2e-3)
    assert at_pole["xi_arcsec"][1] == pytest.approx(-at_pole["eta_arcsec"][0], abs=1e-4)


def test_box_means_equal_a_dense_quadrature_of_point_values():
    field = HarmonicField(kaula(150), GRS80)
    boxes = np.array(
        [[177, -20, 183, -15], [0, 85, 120, 90], [3, 40, 3.1, 40.1], [-50, -9, -9, 32]]
    )
    means = field.over_boxes(*boxes.T.astype(float))
    unit, weight = np.polynomial.legendre.leggauss(100)
    for index, (west, south, east, north) in enumerate(boxes):
        lon, lat = np.meshgrid(
            np.interp(unit, [-1, 1], [west, east]), np.interp(unit, [-1, 1], [south, north])
        )
        weights = (np.outer(weight, weight) * np.cos(np.radians(lat))).ravel()
        values = field.above_ellipsoid(lon.ravel(), lat.ravel(), np.zeros(lon.size))
        for name in QUANTITIES:
            wanted = np.average(values[name], weights=weights)
            assert means[name][index] == pytest.approx(wanted, abs=1e-4)


def test_the_mean_tide_geoid_stands_out_at_the_equator(samples):
    """Ekman (1989): mean tide less zero tide is 9.9 - 29.6 sin²φ cm."""
    model, latitude = read_icgem(samples / "reference_model.gfc.gz", 4), np.array([0.0, 45, 90])
    mean, zero = (
        HarmonicField(model.in_tide_system(system).disturbing(GRS80), GRS80).geoid(
            np.zeros(3), latitude, np.zeros(3)
        )
        for system in ("mean-tide", "zero-tide")
    )
    assert mean - zero == pytest.approx(0.099 - 0.296 * np.sin(np.radians(latitude)) ** 2, abs=3e-3)
