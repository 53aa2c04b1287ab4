import math

import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod

from gravgis.areas.averages import area_statistics
from gravgis.areas.bounds import WORLD, Bounds
from gravgis.areas.grids import WGS84, GridSpec
from gravgis.areas.outlines import split_at_antimeridian
from gravgis.areas.rasters import Raster
from gravgis.areas.schemes import equal_angle_cells, equal_area_blocks
from gravgis.areas.sets import Areas
from gravgis.geodesy.sphere import RADIUS_KM

NOISE = np.random.default_rng(0).normal(size=(90, 180))


def world(values, west=-180):
    step = 180 / len(values)
    grid = GridSpec(WGS84, Affine(step, 0, west, 0, -step, 90), *values.shape[::-1])
    return Raster.from_array("world", grid, values)


def polygons(*shapes):
    return Areas.from_polygons(np.array([split_at_antimeridian(s) for s in shapes]), {})


def test_a_cut_cell_counts_by_its_true_area():
    values = np.zeros((3, 6))
    values[0] = 1  # north of 30°
    found = area_statistics(world(values), polygons(shapely.box(10, 0, 25, 60)))
    share = 1 - math.sin(math.radians(30)) / math.sin(math.radians(60))
    assert found.mean[0] == pytest.approx(share)
    assert found.spread[0] == pytest.approx(math.sqrt(share * (1 - share)))


@given(st.integers(-180, 180))
def test_means_do_not_depend_on_where_the_raster_starts(columns):
    blocks = equal_area_blocks(15)
    turned = world(np.roll(NOISE, -columns, axis=1), -180 + 2 * columns)
    expected = area_statistics(world(NOISE), blocks).mean
    np.testing.assert_allclose(area_statistics(turned, blocks).mean, expected, atol=1e-12)


def test_blocks_as_polygons_have_the_same_means():
    blocks, raster = equal_area_blocks(30), world(NOISE, west=1)
    found = area_statistics(raster, polygons(*blocks.geometry))
    np.testing.assert_allclose(found.mean, area_statistics(raster, blocks).mean, atol=1e-9)
    np.testing.assert_allclose(found.coverage, 1)


def test_a_polygon_with_a_hole_across_the_antimeridian():
    shape = shapely.Point(180, 50).buffer(12).difference(shapely.Point(183, 48).buffer(4))
    areas = polygons(shape)
    sphere = Geod(a=RADIUS_KM, b=RADIUS_KM)
    expected, _ = sphere.geometry_area_perimeter(shapely.orient_polygons(shape.segmentize(0.05)))
    assert areas.area_km2[0] == pytest.approx(expected, rel=1e-5)
    assert areas.overlap(GridSpec.lattice(WORLD, 2)).sum() == pytest.approx(expected, rel=1e-5)
    assert (areas.west[0], areas.east[0]) == pytest.approx((168, 192))
    longitude, _, weight = areas.quadrature(0, 50)
    assert weight @ (longitude % 360) == pytest.approx(shape.centroid.x, abs=0.05)


@pytest.mark.parametrize(
    ("crs", "corner", "bounds"),
    [
        (32613, (300e3, 3900e3), Bounds(-106, 32, -104, 34)),
        (3031, (-250e3, 250e3), Bounds(0, -90, 360, -89)),
    ],
)
def test_a_projected_raster(crs, corner, bounds):
    grid = GridSpec(CRS(crs), Affine(2000, 0, corner[0], 0, -2000, corner[1]), 250, 250)
    raster = Raster.from_array("projected", grid, np.sin(np.radians(grid.centres()[1])))
    cells = equal_angle_cells(1, bounds)
    expected = (np.sin(np.radians(cells.south)) + np.sin(np.radians(cells.north))) / 2
    np.testing.assert_allclose(area_statistics(raster, cells).mean, expected, atol=2e-5)


def test_cell_means_report_the_covered_share():
    values = np.ones((180, 360))
    values[:, ::2] = np.nan
    means, covered = world(values).cell_means(GridSpec.lattice(Bounds(170, 0, 190, 10), 2))
    np.testing.assert_allclose(means, 1)
    np.testing.assert_allclose(covered, 0.5)


def test_sampling_is_bilinear_and_wraps():
    raster = world(NOISE)
    found = raster.sample(np.array([180.0, -179.0, 181.5]), np.array([89.0, 88.0, 89.0]))
    expected = [NOISE[0, [0, -1]].mean(), NOISE[:2, 0].mean(), NOISE[0, :2] @ [0.75, 0.25]]
    np.testing.assert_allclose(found, expected)


def test_sampling_off_the_raster_is_empty():
    raster = Raster.from_array("small", GridSpec.lattice(Bounds(0, 0, 2, 2), 1), np.ones((2, 2)))
    np.testing.assert_array_equal(raster.sample(np.array([1.0, 2.1]), np.ones(2)), [1, np.nan])
