import numpy as np
import pytest

from gravgis.areas import schemes
from gravgis.areas.bounds import WORLD, Bounds
from gravgis.covariances.area_pairs import MeanValues, all_pairs, within_blocks
from gravgis.geodesy.sphere import KM_PER_DEGREE, distance_km
from gravgis.runtime.errors import OptionError


def random_values(areas, share=0.6):
    random = np.random.default_rng(0)
    known = random.random(len(areas)) < share
    fields = [np.where(known, random.normal(3, 10, len(areas)), np.nan) for _ in range(2)]
    return MeanValues(areas.longitude, areas.latitude, areas.area_km2 * known, fields)


def by_block(values):
    shaped = [array.reshape(-1, 25) for array in (*values[:3], *values.fields)]
    return MeanValues(*shaped[:3], shaped[3:])


def assert_equals_direct_sums(found, values, class_deg, together=lambda j, k: True):
    j, k = np.triu_indices(len(values.area_km2))
    used = (values.area_km2[j] * values.area_km2[k] > 0) & together(j, k)
    j, k = j[used], k[used]
    lon, lat, area, (g, h) = values
    psi = distance_km(lon[j], lat[j], lon[k], lat[k]) / KM_PER_DEGREE
    classes = np.ceil(np.round(psi / class_deg, 6))
    expected = []
    for inside in (classes == number for number in np.unique(classes)):
        terms = psi, g[j] * g[k], h[j] * h[k], (g[j] * h[k] + g[k] * h[j]) / 2
        weight = (area[j] * area[k])[inside]
        expected.append([inside.sum(), *(np.average(t[inside], weights=weight) for t in terms)])
    matrices = found.covariances
    got = found.pair_count, found.distance_deg, *matrices[:, [0, 1, 0], [0, 1, 1]].T
    np.testing.assert_allclose(np.column_stack(got), expected, rtol=1e-7, atol=1e-7)


def test_the_worlds_pairs_are_those_of_table_23():
    areas = schemes.sub_blocks(schemes.equal_area_blocks(5))
    found = within_blocks(by_block(random_values(areas, share=1)), 1.0)
    assert found.pair_count.tolist() == [41350, 55716, 104078, 143208, 113752, 69580, 9568, 298]
    printed = [0, 0.9795, 1.6192, 2.5080, 3.4656, 4.3763, 5.3610, 6.2456]
    np.testing.assert_allclose(found.distance_deg, printed, atol=5e-5)


def test_pairs_within_blocks_equal_direct_sums():
    values = random_values(
        schemes.sub_blocks(schemes.equal_area_blocks(5, Bounds(170, 60, 200, 75)))
    )
    found = within_blocks(by_block(values), 1.0)
    assert_equals_direct_sums(found, values, 1.0, lambda j, k: j // 25 == k // 25)


@pytest.mark.parametrize(
    ("size", "bounds"),
    [(10, WORLD), (5, Bounds(160, -30, 200, 10)), (5, Bounds(-180, 70, 180, 90))],
)
def test_all_pairs_equal_direct_sums(size, bounds):
    values = random_values(schemes.equal_area_blocks(size, bounds))
    assert_equals_direct_sums(all_pairs(values, 2.0, 0.5), values, 2.0)


def test_a_shorter_reach_gives_the_start_of_the_same_table():
    values = random_values(schemes.equal_area_blocks(10))
    whole, start = all_pairs(values, 4.0, 0.5), all_pairs(values, 4.0, 0.5, 30.0)
    assert 28 < start.distance_deg[-1] <= 32
    np.testing.assert_allclose(start.covariances, whole.covariances[: len(start.covariances)])


def test_too_many_distances_are_refused_with_their_number():
    along = np.linspace(-80, 80, 2001)
    values = MeanValues(along * 2, along, np.ones(2001), [along])
    with pytest.raises(OptionError, match=r"would need [\d,]+ distances"):
        all_pairs(values, 1.0, 0.01)
