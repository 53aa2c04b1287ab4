import numpy as np
import pytest

from gravgis.geodesy.normal_gravity import atmospheric_correction_mgal, normal_gravity_mgal

LATITUDE = np.linspace(-90, 90, 19)
SIN2, LEVEL = np.sin(np.radians(LATITUDE)) ** 2, np.zeros(19)
DOUBLE2 = np.sin(np.radians(2 * LATITUDE)) ** 2


@pytest.mark.parametrize(
    ("system", "published", "within"),
    [
        (
            "GRS80",
            978032.67715 * (1 + 0.001931851353 * SIN2) / np.sqrt(1 - 0.00669438002290 * SIN2),
            1e-3,
        ),
        (
            "WGS84",
            978032.53359 * (1 + 0.00193185265241 * SIN2) / np.sqrt(1 - 0.00669437999013 * SIN2),
            1e-3,
        ),
        ("GRS67", 978031.846 * (1 + 0.005278895 * SIN2 + 0.000023462 * SIN2**2), 0.01),
        ("IGF1930", 978049 * (1 + 0.0052884 * SIN2 - 0.0000059 * DOUBLE2), 0.05),
    ],
)
def test_the_systems_published_formulas(system, published, within):
    assert normal_gravity_mgal(system, LATITUDE, LEVEL) == pytest.approx(published, abs=within)


@pytest.mark.parametrize("height", [-400.0, 3000.0])
def test_the_second_order_free_air_formula(height):
    drop = normal_gravity_mgal("GRS80", LATITUDE, LEVEL) - normal_gravity_mgal(
        "GRS80", LATITUDE, LEVEL + height
    )
    series = (0.3087691 - 0.0004398 * SIN2) * height - 7.2125e-8 * height**2
    assert drop == pytest.approx(series, abs=0.04)


def test_the_atmosphere_thins_with_height():
    assert atmospheric_correction_mgal(np.array([0, 1000, 5000])) == pytest.approx(
        [0.87, 0.77, 0.47], abs=0.01
    )
