"""The adaptive method's covariance model."""

from dataclasses import dataclass

import numpy as np

from gravgis.collocation.lanes import WIDTH
from gravgis.geodesy.points import Points, Stations
from gravgis.methods.adaptive_stations import kernels
from gravgis.runtime.arrays import Floats


@dataclass(frozen=True)
class StationModel:
    """A smooth long-range part, a rough short-range part, and a random slope with the relief."""

    long_mgal2: float
    long_km: float
    short_mgal2: float
    short_km: float
    relief_m: float
    """The difference in height that parts two points as much as `short_km` does."""
    slope_mgal2_m2: float
    noise_mgal2: float
    """Added to whatever a station's own standard error states."""
    height_mgal_m: float
    depth_mgal_m: float

    @property
    def setting(self) -> Floats:
        """The numbers as the compiled kernels take them."""
        variances = (self.long_mgal2, 1 / self.long_km, self.short_mgal2, 1 / self.short_km)
        relief = (1 / self.relief_m, self.slope_mgal2_m2, self.noise_mgal2)
        return np.array([*variances, *relief, self.height_mgal_m, self.depth_mgal_m, 0, 0])

    def known(self, points: Points) -> Floats:
        """The part of the field that is linear in height and depth."""
        rows = as_rows(points)
        return np.asarray(rows[:, 3:5] @ [self.height_mgal_m, self.depth_mgal_m])

    def noise(self, stations: Stations) -> Floats:
        """Each station's noise variance."""
        return np.asarray(as_rows(stations)[:, kernels.STATED] + self.noise_mgal2)

    def covariance(self, a: Points, b: Points, base_m: float = 0.0) -> Floats:
        """The signal's covariance, to be used with an unknown mean.

        The random slope turns about the height `base_m`.
        """
        found = np.empty((len(a), -(-len(b) // WIDTH) * WIDTH))
        left, right = _placed(a, len(a), base_m), _placed(b, found.shape[1], base_m)
        kernels.fill_matrix(left, right, self.setting, found)
        return found[:, : len(b)]


def as_rows(points: Points) -> Floats:
    """Points or stations as the kernels take them. An unknown height or depth counts as 0."""
    rows = np.zeros((len(points), kernels.STATED + 1))
    rows[:, :3], rows[:, kernels.HEIGHT] = points.xyz_km, np.nan_to_num(points.height_m)
    if points.depth_m is not None:
        rows[:, kernels.DEPTH] = np.nan_to_num(points.depth_m)
    if isinstance(points, Stations):
        rows[:, kernels.VALUE] = points.anomaly_mgal
        if points.sigma_mgal is not None:
            rows[:, kernels.STATED] = np.nan_to_num(points.sigma_mgal) ** 2
    return rows


def _placed(points: Points, size: int, base_m: float) -> Floats:
    rows, placed = as_rows(points), np.zeros((4, size))
    placed[:, : len(points)] = rows[:, :4].T
    placed[3, : len(points)] -= kernels.WATER_SHARE * rows[:, kernels.DEPTH] + base_m
    return placed
