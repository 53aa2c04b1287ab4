"""Collocation of area means from stations, with the error of each mean."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gravgis.areas.averages import area_statistics
from gravgis.areas.bounds import Bounds
from gravgis.areas.rasters import Raster
from gravgis.areas.sets import Areas
from gravgis.areas.tiling import members_by_number
from gravgis.collocation.fields import AreaMeans
from gravgis.collocation.solver import Collocation
from gravgis.geodesy.masses import slab_mgal_per_m
from gravgis.geodesy.points import Points, Stations
from gravgis.methods.adaptive_areas.crowds import MOST_BINS, condensed
from gravgis.methods.adaptive_areas.model import (
    BANDS_COLUMN,
    NOISE,
    NOISE_COLUMN,
    AreaModel,
    fit_area_model,
    with_bands,
)
from gravgis.methods.adaptive_areas.neighbourhoods import Neighbourhoods
from gravgis.methods.adaptive_areas.nodes import quadrature
from gravgis.methods.adaptive_areas.pieces import MOST_IN_PIECE, balls, generations
from gravgis.methods.adaptive_areas.relief import BANDS, Relief
from gravgis.runtime.arrays import Floats
from gravgis.runtime.reporting import record, warn
from gravgis.runtime.tiles import TileResult, map_tiles

_MOST_FOR_LOCAL_FIT = 160
_FACTOR_DOUBT = 18 / 16
"""The variance of Student's t, for factors that rest on some 18 degrees of freedom."""
_DEM_ERROR_KM = 10.0
"""The DEM's errors are taken as common to a square of this side, or to a cell if that is larger."""


@dataclass(frozen=True, eq=False)
class _Job:
    """Some pieces, as weights on quadrature nodes, and the stations that bear on them."""

    model: AreaModel
    stations: Stations
    inside: int
    """So many of the stations, the first, lie among the pieces."""
    nodes: Points
    weights: Floats


class FittedStations:
    """Stations with their bands of relief, their neighbourhoods and their model."""

    def __init__(
        self,
        stations: Stations,
        ground: tuple[Raster, Raster] | None,
        wanted: Bounds,
        gains: Floats,
    ) -> None:
        self.ground = ground
        self.relief = None if ground is None else Relief.around(*ground, wanted, stations)
        self.neighbourhoods = Neighbourhoods(stations.xyz_km)
        self.stations = with_bands(stations, self._bands(stations))
        dense, samples = (
            self.neighbourhoods.clusters(100, 300),
            self.neighbourhoods.samples(60, 150),
        )
        self.model = fit_area_model(self.stations, dense, samples, gains)

    def job(self, pieces: Areas, most: int) -> _Job:
        """With at most so many of the stations among the pieces."""
        box = pieces.bounds
        centre, radius = balls(*np.array([box.west, box.south, box.east, box.north]))
        inside, outside = self.neighbourhoods.around(centre, float(radius), most)
        near = self.stations.take(np.r_[inside, outside])
        nodes, weights = quadrature(pieces, box, len(near), self.ground)
        return _Job(self.model, near, len(inside), with_bands(nodes, self._bands(nodes)), weights)

    def _bands(self, points: Points) -> Floats:
        if self.relief is None:
            return np.zeros((len(points), 2 * BANDS), np.float32)
        return self.relief.bands_at(points)


def adaptive_means(
    stations: Stations,
    areas: Areas,
    ground: tuple[Raster, Raster] | None,
    dem_sigma_m: float,
    usual_gains: Floats,
) -> AreaMeans:
    """`ground` is the DEM as heights, 0 at sea, and depths, 0 on land."""
    longitude = np.r_[stations.longitude, np.linspace(areas.bounds.west, areas.bounds.east, 721)]
    latitude = np.r_[stations.latitude, areas.bounds.south, areas.bounds.north]
    fitted = FittedStations(stations, ground, Bounds.around(longitude, latitude), usual_gains)
    record(area_model=fitted.model)
    means, sigma = _solve_all(fitted, areas)
    anomaly, summed = means[:, 0], means[:, 1:]
    if ground is None:
        return AreaMeans(anomaly, sigma)
    # Nodes that straddle an outline misplace some relief: the DEM's exact means put that right.
    height, depth = (area_statistics(raster, areas) for raster in ground)
    whole = height.coverage > 0.999999
    misplaced = np.where(whole[:, None], np.c_[height.mean, -depth.mean] - summed, 0.0)
    anomaly = anomaly + misplaced @ fitted.model.gain_mgal_m[::BANDS]
    patch_km2 = max(ground[0].grid.cell_km, _DEM_ERROR_KM) ** 2
    dem_error = dem_sigma_m * np.sqrt(np.minimum(patch_km2 / areas.area_km2, 1.0))
    guessed = (1 - height.coverage) * np.std(stations.height_m)
    if lacking := np.sum(height.coverage < 0.99):
        warn(
            f"{ground[0].name} does not cover all of {lacking:,} areas: there, heights come from "
            "the stations and the DEM's edge, and the errors are widened."
        )
    sigma = np.hypot(sigma, slab_mgal_per_m() * np.hypot(dem_error, guessed))
    return AreaMeans(anomaly, sigma, {"elevation_m": height.mean - depth.mean})


def _solve_all(fitted: FittedStations, areas: Areas) -> tuple[Floats, Floats]:
    """Each area's mean anomaly, height and sea-floor elevation, and the anomaly's error.

    An area that was cut takes its pieces' means and errors, and the correlations of those errors
    from one coarser solution over all of its pieces.
    """
    tree = list(generations(areas, fitted.neighbourhoods))[::-1]
    families = [list(members_by_number(generation.parent)) for generation in tree]

    def jobs() -> Iterator[_Job]:
        for generation, own in zip(tree, families, strict=True):
            bare = replace(generation.pieces, columns={})
            yield from (fitted.job(bare.take(pack), MOST_IN_PIECE) for pack in generation.packs)
            yield from (fitted.job(bare.take(children), MOST_BINS) for _, children in own)

    total = sum(len(g.packs) + len(own) for g, own in zip(tree, families, strict=True))
    results = map_tiles("Collocating means", _solve, jobs(), total)
    gathered: dict[int, tuple[Floats, float]] = {}
    for generation, own in zip(tree, families, strict=True):
        means, sigma = np.empty((len(generation.pieces), 3)), np.empty(len(generation.pieces))
        for piece, (mean, error) in gathered.items():
            means[piece], sigma[piece] = mean, error
        for pack in generation.packs:
            result = next(results)
            means[pack], sigma[pack] = result["means"], result["sigma"]
        gathered = {}
        for parent, children in own:
            share = (
                generation.pieces.area_km2[children] / generation.pieces.area_km2[children].sum()
            )
            errors = share * sigma[children]
            variance = errors @ next(results)["correlation"] @ errors
            gathered[parent] = share @ means[children], np.sqrt(max(variance, 0.0))
    next(results, None)
    return means, sigma


def _solve(job: _Job) -> TileResult:
    nodes, weights = job.nodes, job.weights
    stations = condensed(job.model.with_noise(job.stations), job.inside, job.model)
    some = np.linspace(0, len(stations) - 1, min(len(stations), _MOST_FOR_LOCAL_FIT)).astype(int)
    model = job.model.near(stations.take(some))
    covariance = model.covariance(stations, stations)
    covariance.flat[:: len(stations) + 1] += model.factors[NOISE] * stations.columns[NOISE_COLUMN]
    cross = weights @ model.covariance(nodes, stations)
    prior = weights @ model.covariance(nodes, nodes) @ weights.T
    # The gains are themselves estimates, with an error common to the whole neighbourhood.
    own, bands = stations.columns[BANDS_COLUMN], weights @ nodes.columns[BANDS_COLUMN]
    doubt = model.gain_covariance
    covariance += own @ doubt @ own.T
    cross += bands @ doubt @ own.T
    prior += bands @ doubt @ bands.T
    residual = stations.anomaly_mgal - model.known(stations)
    system = Collocation(covariance, residual, np.ones((len(stations), 1)))
    estimate, error = system.predict_jointly(cross, prior, np.ones((len(weights), 1)))
    sigma = np.sqrt(np.maximum(np.diagonal(error), 1e-12))
    elevations = bands.reshape(len(weights), 2, BANDS).sum(axis=2)
    return {
        "means": np.c_[estimate + bands @ model.gain_mgal_m, elevations],
        "sigma": sigma * _FACTOR_DOUBT**0.5,
        "correlation": np.clip(error / np.outer(sigma, sigma), -1, 1),
    }
