import math

import geopandas
import pytest
import shapely

from gravgis.io.polygon_reader import read_polygons
from gravgis.runtime.errors import GravgisWarning, InputError


def layer(shapes, crs):
    return geopandas.GeoDataFrame({"name": list("abc")[: len(shapes)]}, geometry=shapes, crs=crs)


@pytest.mark.parametrize("centre", ["+lat_0=40 +lon_0=10", "+lat_0=0 +lon_0=180", "+lat_0=-90"])
def test_a_square_on_an_equal_area_map_keeps_its_area(centre):
    square = shapely.box(-5e5, -5e5, 5e5, 5e5) - shapely.box(-1e5, -1e5, 1e5, 1e5)
    areas = read_polygons(layer([square], f"+proj=laea {centre} +ellps=WGS84"), "A")
    assert math.isclose(areas.area_km2[0], 960_000, rel_tol=0.01)
    assert areas.geometry[0].is_valid


def test_rows_with_no_area_are_left_out():
    with pytest.warns(GravgisWarning, match="2 row"):
        areas = read_polygons(
            layer([None, shapely.box(350, 0, 351, 1), shapely.Point(0, 0)], 4326), "A"
        )
    assert (list(areas.columns["name"]), areas.west.tolist()) == (["b"], [-10])


@pytest.mark.parametrize(
    ("shape", "crs", "message"),
    [
        (shapely.Point(0, 0), 4326, "no polygon"),
        (shapely.box(0, 0, 1, 1), None, "CRS"),
        (shapely.box(0, 0, 5e5, 5e5), 4326, "off the globe"),
    ],
)
def test_refusals(shape, crs, message):
    with pytest.raises(InputError, match=message):
        read_polygons(layer([shape], crs), "A")
