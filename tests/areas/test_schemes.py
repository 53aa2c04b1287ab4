import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gravgis import OptionError
from gravgis.areas.bounds import Bounds
from gravgis.areas.schemes import equal_angle_cells, equal_area_blocks, sub_blocks
from gravgis.geodesy.sphere import RADIUS_KM

SPHERE_KM2 = 4 * math.pi * RADIUS_KM**2
# Number: north, west, east, as printed by Cruz (1982) and Rummel, Sjöberg and Rapp.
PRINTED = {
    1: (90, 0, 120),
    342: (40, 284, 291),
    343: (40, 291, 297),
    402: (35, 283, 289),
    403: (35, 289, 295),
    438: (30, 129, 135),
    439: (30, 135, 141),
    440: (30, 141, 146),
    441: (30, 146, 152),
    465: (30, 281, 287),
    466: (30, 287, 293),
    503: (25, 129, 134),
    504: (25, 134, 140),
    505: (25, 140, 145),
    506: (25, 145, 150),
    571: (20, 130, 136),
    572: (20, 136, 141),
    573: (20, 141, 146),
    574: (20, 146, 151),
    640: (15, 129, 134),
    641: (15, 134, 139),
    642: (15, 139, 144),
    643: (15, 144, 149),
    1075: (-15, 177, 183),
    1654: (-85, 240, 360),
}
sizes = st.sampled_from([2, 2.5, 3, 5, 7.5, 10, 15, 30, 90])
regions = st.builds(
    lambda west, width, south, height: Bounds.parse((west, south, west + width, south + height)),
    st.floats(-180, 180),
    st.floats(0.01, 180),
    st.floats(-90, 50),
    st.floats(0.01, 40),
)


def test_the_printed_blocks():
    blocks = equal_area_blocks(5)
    assert blocks.columns["block_id"].tolist() == list(range(1, 1655))
    found = {k: (blocks.north[k - 1], blocks.west[k - 1], blocks.east[k - 1]) for k in PRINTED}
    assert found == PRINTED


@given(sizes)
def test_blocks_tile_the_sphere(size):
    blocks = equal_area_blocks(size)
    assert shapely.is_valid(blocks.geometry).all()
    assert blocks.area_km2.sum() == pytest.approx(SPHERE_KM2)
    # Together these rule out both a gap and an overlap.
    assert shapely.area(blocks.geometry).sum() == pytest.approx(360 * 180)
    assert shapely.union_all(blocks.geometry).equals(shapely.box(-180, -90, 180, 90))


@pytest.mark.parametrize("size", [0.5, 1, 2, 5, 10, 15])
def test_blocks_are_nearly_equal_in_area(size):
    area = equal_area_blocks(size).area_km2
    assert area.sum() == pytest.approx(SPHERE_KM2)
    assert np.abs(area / (math.radians(size) * RADIUS_KM) ** 2 - 1).max() < 0.21


@given(sizes, regions)
def test_sub_blocks_fill_their_block(size, bounds):
    blocks = equal_area_blocks(size, bounds)
    parts = sub_blocks(blocks)
    assert parts.area_km2.min() > 0
    np.testing.assert_allclose(parts.area_km2.reshape(-1, 25).sum(axis=1), blocks.area_km2)


def test_sub_block_edges_round_half_up():
    parts = sub_blocks(equal_area_blocks(5).take([341]))
    assert parts.west[:5].tolist() == [284, 285, 287, 288, 290]
    assert parts.north[::5].tolist() == [40, 39, 38, 37, 36]


@given(sizes, regions)
def test_bounds_select_without_renumbering(size, bounds):
    expected = equal_area_blocks(size).within(bounds).columns["block_id"]
    assert equal_area_blocks(size, bounds).columns["block_id"].tolist() == expected.tolist()


def test_bounds_across_the_antimeridian():
    for text in ("178,-19,-178,-16", "178,-19,182,-16", "-182,-19,-178,-16"):
        assert equal_area_blocks(5, Bounds.parse(text)).columns["block_id"].tolist() == [1075]
        assert equal_angle_cells(1, Bounds.parse(text)).west[:4].tolist() == [178, 179, -180, -179]


def test_a_rounded_size_means_the_exact_one():
    assert len(equal_angle_cells(0.16667, Bounds(0, 0, 1, 1))) == 36


@pytest.mark.parametrize(
    ("size", "message"), [(7, "does not divide"), (0, "from 1″"), (0.001, "64,800,000,000")]
)
def test_impossible_cells_are_refused(size, message):
    with pytest.raises(OptionError, match=message):
        equal_angle_cells(size)


@pytest.mark.parametrize(
    "text", ["1,2,3", "a,b,c,d", "0,10,5,0", "5,0,5,1", "0,0,nan,1", "0,0,5e5,1"]
)
def test_bad_bounds_are_refused(text):
    with pytest.raises(OptionError, match="--bounds"):
        Bounds.parse(text)
