import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pyproj import Geod

from gravgis import OptionError
from gravgis.geodesy.distances import Distance
from gravgis.geodesy.masses import rock_equivalent_m, slab_mgal_per_m
from gravgis.geodesy.sphere import RADIUS_KM, distance_km

longitudes, latitudes = st.floats(-360, 360), st.floats(-90, 90)


@given(longitudes, latitudes, longitudes, latitudes)
@example(10, 90, -70, 90)
@example(0, 0, 180, 0)
@example(179.999999, 5, -179.999999, 5)
def test_distances_agree_with_geographiclib(lon_a, lat_a, lon_b, lat_b):
    expected = Geod(a=RADIUS_KM, b=RADIUS_KM).inv(lon_a, lat_a, lon_b, lat_b)[2]
    assert distance_km(lon_a, lat_a, lon_b, lat_b) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "km"), [("500m", 0.5), ("55.6 KM", 55.6), ("0.5deg", 55.598), ("2arcmin", 3.7065)]
)
def test_distances_with_units(text, km):
    assert Distance.parse(text, "--radius").km == pytest.approx(km, rel=1e-4)


@pytest.mark.parametrize("text", ["5", "km", "-2km", "0m", "1e999m", "3 miles"])
def test_a_distance_needs_a_size_and_a_unit(text):
    with pytest.raises(OptionError, match="--radius"):
        Distance.parse(text, "--radius")


def test_the_sea_acts_through_its_density_contrast():
    effect = slab_mgal_per_m() * rock_equivalent_m([1000, -1000])
    np.testing.assert_allclose(effect, [111.9, -68.8], atol=0.1)
