"""The relief in bands of wavelength, each of which attracts with a gain of its own.

A narrow hill adds the whole Bouguer slab to the free-air anomaly, and a wide plateau, being
compensated, almost nothing. One gain for both would fail wherever stations are far away.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from gravgis.areas.bounds import Bounds
from gravgis.areas.grids import GridSpec
from gravgis.areas.rasters import Raster
from gravgis.geodesy.masses import ROCK_KG_M3, SEA_WATER_KG_M3, slab_mgal_per_m
from gravgis.geodesy.points import Points
from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.runtime.arrays import Floats

SMOOTHING_KM = (10.0, 30.0, 100.0)
BANDS = len(SMOOTHING_KM) + 1
"""Of the land's heights, from the finest. As many of the sea floor's elevations follow."""
_SLABS = np.repeat([slab_mgal_per_m(), slab_mgal_per_m(ROCK_KG_M3 - SEA_WATER_KG_M3)], BANDS)
_COMPENSATED = np.array([1.0, 1.0, 0.8, 0.02, 0.4, 0.9, 0.55, 0.01])
"""Roughly the shares of the slab that show worldwide. A ship is far above the sea floor."""
_HALF_WAVES_KM = np.tile([12.0, 40.0, 120.0, 1000.0], 2)
GAIN_SPREAD_MGAL_M = _SLABS * np.tile([0.3, 0.3, 0.2, 0.05], 2)
_FINEST_DEG = 1 / 24
_MOST_CELLS = 1_500_000
_CHUNK = 200_000
_MOST_COMPARED = 2000


@dataclass(frozen=True, eq=False)
class Relief:
    """Smoothed copies, without gaps, of the heights (0 at sea) and the sea floor (0 on land)."""

    lattice: GridSpec
    smooth_m: Floats
    """By land and sea floor, smoothing, row and column."""

    @classmethod
    def around(cls, height: Raster, depth: Raster, bounds: Bounds, stations: Points) -> Self:
        """Where the DEM ends, the stations' own heights and depths stand in for it."""
        bounds = bounds.widened(3 * SMOOTHING_KM[-1])
        step = _FINEST_DEG
        while bounds.width * (bounds.north - bounds.south) > _MOST_CELLS * step**2:
            step *= 2
        lattice = GridSpec.lattice(bounds, step)
        smooth = np.empty((2, len(SMOOTHING_KM), *lattice.shape), np.float32)
        for layers, raster, own in zip(smooth, (height, depth), _elevations(stations), strict=True):
            values = raster.cell_means(lattice)[0] * (1 if raster is height else -1)
            values = _filled(values, lattice, stations, own)
            layers[:] = [_smoothed(values, lattice, km) for km in SMOOTHING_KM]
        return cls(lattice, smooth)

    def bands_at(self, points: Points) -> Floats:
        """A row of bands, in metres, for each point. They add up to its height, and its depth."""
        bands = np.empty((len(points), 2, BANDS), np.float32)
        elevations = _elevations(points)
        for start in range(0, len(points), _CHUNK):
            part = slice(start, start + _CHUNK)
            column, row = self.lattice.to_pixel(points.longitude[part], points.latitude[part])
            smooth = self._interpolated(column - 0.5, row - 0.5)
            own = np.array([elevation[part] for elevation in elevations])[:, None]
            ladder = np.concatenate([np.where(np.isnan(own), smooth[:, :1], own), smooth], axis=1)
            bands[part] = -np.diff(ladder, axis=1, append=0).transpose(2, 0, 1)
        return bands.reshape(len(points), 2 * BANDS)

    def _interpolated(self, column: Floats, row: Floats) -> Floats:
        height, width = self.lattice.shape
        left, top = np.floor(column).astype(int), np.floor(row).astype(int)
        total = np.zeros((*self.smooth_m.shape[:2], len(row)))
        for r, c in ((top, left), (top, left + 1), (top + 1, left), (top + 1, left + 1)):
            across = c % width if self.lattice.wraps else np.clip(c, 0, width - 1)
            corner = self.smooth_m[:, :, np.clip(r, 0, height - 1), across]
            total += (1 - np.abs(row - r)) * (1 - np.abs(column - c)) * corner
        return total


def usual_gains(density_kg_m3: float = ROCK_KG_M3, resolution_km: float | None = None) -> Floats:
    """The gains before any fit, mGal/m, less what a reference model of some resolution holds."""
    slabs = _SLABS + slab_mgal_per_m(density_kg_m3 - ROCK_KG_M3)
    unresolved = 1 / (1 + (_HALF_WAVES_KM / (resolution_km or np.inf)) ** 4)
    return np.asarray(slabs * _COMPENSATED * unresolved)


def height_misfits(stations: Points, height: Raster) -> Floats:
    """Some land stations' heights less the DEM's; a single 0 if none stands on it."""
    on_land = np.flatnonzero(stations.height_m > 0)
    some = stations.take(on_land[:: len(on_land) // _MOST_COMPARED + 1])
    misfit = some.height_m - height.nearest(some.longitude, some.latitude)
    return misfit[np.isfinite(misfit)] if np.isfinite(misfit).any() else np.zeros(1)


def local_relief_m(bands: Floats) -> Floats:
    """Height above the surroundings, with the sea floor counted as the rock it stands for."""
    return np.asarray(bands @ (np.tile([1, 1, 0, 0], 2) * _SLABS / _SLABS[0]))


def _elevations(points: Points) -> tuple[Floats, Floats]:
    depth = np.full(len(points), np.nan) if points.depth_m is None else points.depth_m
    return points.height_m, -depth


def _filled(values: Floats, lattice: GridSpec, stations: Points, own: Floats) -> Floats:
    if np.isfinite(values).all():
        return values
    column, row = np.floor(lattice.to_pixel(stations.longitude, stations.latitude)).astype(int)
    inside = (column >= 0) & (column < lattice.width) & (row >= 0) & (row < lattice.height)
    inside &= np.isfinite(own)
    cell = (row * lattice.width + column)[inside]
    count = np.bincount(cell, minlength=values.size)
    means = np.bincount(cell, own[inside], values.size) / np.where(count, count, np.nan)
    values = np.where(np.isnan(values), means.reshape(values.shape), values)
    if np.isnan(values).all():
        return np.zeros(values.shape)
    nearest = ndimage.distance_transform_edt(np.isnan(values), None, False, True)
    return np.asarray(values[tuple(nearest)])


def _smoothed(values: Floats, lattice: GridSpec, sigma_km: float) -> Floats:
    """Under a Gaussian that is as wide on the ground at every latitude."""
    cells = sigma_km / KM_PER_DEGREE / lattice.transform.a
    values = ndimage.gaussian_filter1d(values, cells, axis=0, mode="nearest")
    edges = np.radians(lattice.latitude_edges)
    sideways = cells / np.cos((edges[1:] + edges[:-1]) / 2)
    rows = values if lattice.wraps else np.c_[values, values[:, ::-1]]
    wavenumber = 2 * np.pi * np.fft.rfftfreq(rows.shape[1])
    spectrum = np.fft.rfft(rows) * np.exp(-(np.outer(sideways, wavenumber) ** 2) / 2)
    return np.fft.irfft(spectrum, rows.shape[1])[:, : lattice.width]
