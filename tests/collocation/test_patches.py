import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gravgis.collocation.patches import Patches, curve_order
from gravgis.geodesy.sphere import cartesian_km


def survey(longitude, latitude, count=3000):
    """Clusters of very different sizes about a place."""
    rng = np.random.default_rng(1)
    xyz = cartesian_km(longitude, latitude) + rng.normal(size=(count, 3)) * rng.choice(
        [0.3, 10, 200], (count, 1)
    )
    xyz *= np.linalg.norm(cartesian_km(0, 0)) / np.linalg.norm(xyz, axis=1, keepdims=True)
    return xyz[curve_order(xyz)]


def pairs(cover):
    return np.repeat(cover.patches, np.diff(cover.starts)), cover.points


@pytest.mark.parametrize("place", [(20, -30), (180, 0), (0, 90), (45, 35.26)])
def test_every_point_on_earth_has_weight_and_every_station_is_in_its_main_patch(place):
    xyz, rng = survey(*place), np.random.default_rng(2)
    patches = Patches.around(xyz, 64, 48)
    anywhere = cartesian_km(
        rng.uniform(-180, 180, 3000), np.r_[90, -90, rng.uniform(-90, 90, 2998)]
    )
    cover = patches.cover(np.r_[xyz, anywhere])
    assert np.bincount(cover.points, cover.weights, 6000).min() > 0.01
    patch, point = pairs(cover)
    holds = (patches.members[patch] == point[:, None]).any(axis=1)
    assert np.bincount(point, cover.weights * holds)[:3000].min() > 0.01


def test_the_search_finds_what_brute_force_does():
    xyz = survey(20, -30)
    patches = Patches.around(xyz, 64, 48)
    values = np.random.default_rng(3).normal(size=(len(xyz), 2))
    sums, weight = patches.pool(xyz, values, 1.5)
    bump = np.maximum(1 - (cdist(patches.balls[:, :3], xyz) / (1.5 * patches.balls[:, 3:])) ** 2, 0)
    assert sums == pytest.approx(bump**3 @ values, abs=1e-6)
    assert weight == pytest.approx((bump**3).sum(axis=1), abs=1e-6)


def test_a_part_covers_its_points_as_the_whole_does():
    xyz = survey(20, -30)
    patches, wanted = Patches.around(xyz, 64, 48), xyz[1500:1505]
    part, kept, stations = patches.near(wanted)
    whole, own = patches.cover(wanted), part.cover(wanted)
    assert len(stations) < len(xyz)
    assert np.array_equal(kept[own.patches], whole.patches)
    assert np.array_equal(own.weights, whole.weights)
    assert np.array_equal(stations[part.members], patches.members[kept])


def test_a_patch_on_a_dense_track_also_takes_stations_from_the_next_track():
    along = np.linspace(0, 2, 2000)
    xyz = cartesian_km(np.r_[along, along], np.repeat([0.0, 0.1], 2000))
    xyz = xyz[curve_order(xyz)]
    patches = Patches.around(xyz, 64, 48)
    cover = patches.cover(cartesian_km([1.0], [0.03]))
    north = xyz[patches.members[cover.patches[np.argmax(cover.weights)]], 2] > 5
    assert 4 <= north.sum() <= 60
