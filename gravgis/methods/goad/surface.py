"""The tiles' surfaces together, evaluated anywhere."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gravgis.areas.tiling import Tiling, cell_centres, members_by_number
from gravgis.collocation.fields import Estimate
from gravgis.geodesy.points import Points, Stations
from gravgis.geodesy.sphere import cartesian_km
from gravgis.methods.goad import kaula
from gravgis.methods.goad.settings import GoadSettings
from gravgis.methods.goad.tile import Tile, collocate, fit_tile, noise_mgal, plane_design, window
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.reporting import progress
from gravgis.runtime.tiles import map_threads

_POINTS_AT_ONCE = 4096


def fit(stations: Stations, settings: GoadSettings | None = None) -> "GoadSurface":
    """Fit every tile that has a station in it or in its overlap."""
    how = settings or GoadSettings()
    tiling = Tiling(how.tile_deg)
    by_tile = dict(members_by_number(tiling.number(stations.longitude, stations.latitude)))
    tree = KDTree(stations.xyz_km, balanced_tree=False, compact_nodes=False)
    kaula.preliminary()  # built once, before the threads ask for it

    def solve(number: int) -> Tile | None:
        box = tiling.box(number)
        neighbours = tiling.around(np.array([number])).tolist()
        near = np.concatenate([by_tile[other] for other in neighbours if other in by_tile])
        reach = window(box, how.overlap)
        members = near[reach.contains(stations.longitude[near], stations.latitude[near])]
        counts = len(by_tile.get(number, ())), len(members)
        if not len(members):
            return None
        if len(members) < how.fewest_stations:
            nearest = range(1, min(how.fewest_stations, len(stations)) + 1)
            borrowed = tree.query(cartesian_km(*cell_centres(box, 1))[0], nearest)[1]
            members = np.union1d(members, borrowed)
        return fit_tile(number, stations, members, counts, how)

    numbers = tiling.around(np.array(list(by_tile))).tolist()
    solved = progress("Fitting tiles", map_threads(solve, numbers), len(numbers))
    return GoadSurface(stations, tuple(tile for tile in solved if tile), how)


@dataclass(frozen=True, eq=False)
class GoadSurface:
    """A `Surface`. A point in no fitted tile takes the nearest one."""

    stations: Stations
    tiles: tuple[Tile, ...]
    """In the order of their numbers."""
    settings: GoadSettings

    @cached_property
    def tiling(self) -> Tiling:
        return Tiling(self.settings.tile_deg)

    def predict(self, points: Points) -> Estimate:
        found = np.empty((3, len(points)))
        for tile, members in self._by_tile(points):
            found[:, members] = self._evaluate(tile, points.take(members))
        return Estimate(*found)

    def leave_one_out(self) -> Estimate:
        """Each station from its tile's others. No substitute is sought for a chosen one."""
        anomaly, sigma, _ = self.predict(self.stations)
        noise = noise_mgal(self.stations)
        for tile, members in self._by_tile(self.stations):
            used = self.stations.take(tile.chosen)
            own = np.isin(tile.chosen, members)
            design = self._design(tile, used)
            residual, _ = collocate(kaula.preliminary(), used, design).leave_one_out()
            _, variance = collocate(tile.covariance(), used, design).leave_one_out()
            anomaly[tile.chosen[own]] = (used.anomaly_mgal - residual)[own]
            sigma[tile.chosen[own]] = np.sqrt(np.maximum(variance - noise[tile.chosen] ** 2, 0))[
                own
            ]
        return Estimate(anomaly, sigma, noise)

    def local_covariance(self, points: Points) -> Floats:
        """Between points near each other, by equation 11 in the tile of the first."""
        tile = self.tiles[self.tile_of(points.take(slice(1)))[0]]
        return tile.covariance().between(points.xyz_km, points.xyz_km)

    def part_for(self, points: Points) -> "GoadSurface":
        """Only the tiles and the stations that these points need."""
        tiles = [self.tiles[index] for index in np.unique(self.tile_of(points))]
        kept = np.unique(np.concatenate([tile.chosen for tile in tiles]))
        renumbered = (replace(tile, chosen=np.searchsorted(kept, tile.chosen)) for tile in tiles)
        return GoadSurface(self.stations.take(kept), tuple(renumbered), self.settings)

    def tile_of(self, points: Points) -> Integers:
        """The position in `tiles` of the tile that serves each point."""
        wanted = self.tiling.number(points.longitude, points.latitude)
        index = np.minimum(np.searchsorted(self._numbers, wanted), len(self.tiles) - 1)
        outside = self._numbers[index] != wanted
        index[outside] = self._centres.query(points.xyz_km[outside])[1]
        return np.asarray(index)

    @cached_property
    def _numbers(self) -> Integers:
        return np.array([tile.number for tile in self.tiles])

    @cached_property
    def _centres(self) -> KDTree:
        areas = self.tiling.areas(self._numbers)
        return KDTree(cartesian_km(areas.longitude, areas.latitude))

    def _by_tile(self, points: Points) -> Iterator[tuple[Tile, Integers]]:
        return ((self.tiles[k], members) for k, members in members_by_number(self.tile_of(points)))

    def _design(self, tile: Tile, points: Points) -> Floats:
        return plane_design(self.tiling.box(tile.number), points)[:, : len(tile.plane)]

    def _evaluate(self, tile: Tile, points: Points) -> Floats:
        """Equation 6, its error under the tile's own covariance, and the noise."""
        used, own = self.stations.take(tile.chosen), tile.covariance()
        errors = collocate(own, used, self._design(tile, used))
        design = self._design(tile, points)
        # Beyond its tile the plane is held level, and the rise not applied is counted as error.
        held = design.copy()
        held[:, 1:] = np.clip(held[:, 1:], -self.settings.tile_deg / 2, self.settings.tile_deg / 2)
        anomaly, variance = held @ tile.plane, ((design - held) @ tile.plane) ** 2
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            xyz = points.xyz_km[part]
            anomaly[part] += kaula.preliminary().between(xyz, used.xyz_km) @ tile.coefficients
            cross = own.between(xyz, used.xyz_km)
            variance[part] += errors.predict(cross, own.variance_mgal2, design[part])[1]
        noise = np.full(len(points), np.median(noise_mgal(used)))
        return np.array([anomaly, np.sqrt(variance), noise])
