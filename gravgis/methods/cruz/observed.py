"""What is known of each block's sub-blocks, and the covariances that follow from it."""

from dataclasses import dataclass

import numpy as np

from gravgis.areas.averages import area_statistics
from gravgis.areas.rasters import Raster
from gravgis.covariances.area_pairs import EmpiricalCovariances, MeanValues, within_blocks
from gravgis.covariances.models import Tabulated
from gravgis.methods.cruz.classes import known_mean
from gravgis.methods.cruz.layout import Layout, by_block
from gravgis.methods.cruz.tables import ElevationCovariances
from gravgis.runtime.arrays import Floats, Mask
from gravgis.runtime.errors import CovarianceError


@dataclass(frozen=True, eq=False)
class Observed:
    """A row of 25 for each block, with NaN where nothing is known."""

    layout: Layout
    anomaly_mgal: Floats
    elevation_m: Floats

    @classmethod
    def average(cls, layout: Layout, anomaly: Raster, dem: Raster | None) -> "Observed":
        """Section 4: a sub-block is known if any cell in it is."""
        anomalies = by_block(area_statistics(anomaly, layout.sub_blocks).mean)
        if dem is None:
            return cls(layout, anomalies, np.full(anomalies.shape, np.nan))
        return cls(layout, anomalies, by_block(area_statistics(dem, layout.sub_blocks).mean))

    @property
    def known(self) -> Mask:
        return np.asarray(np.isfinite(self.anomaly_mgal))

    @property
    def paired(self) -> Mask:
        """The sub-blocks with both an anomaly and an elevation."""
        return np.asarray(self.known & np.isfinite(self.elevation_m))

    def mean_elevation_m(self, chosen: Mask) -> float:
        area = by_block(self.layout.sub_blocks.area_km2)
        return float(np.average(self.elevation_m[chosen], weights=area[chosen]))

    def centred_elevation_m(self, centre_m: float | None) -> Floats:
        """Less one elevation or, for None, less each block's own mean (equations 74 and 75)."""
        if centre_m is not None:
            return self.elevation_m - centre_m
        return np.asarray(
            self.elevation_m - known_mean(self.elevation_m, self.layout.weights)[:, None]
        )

    def values(self, chosen: Mask, *further: Floats) -> MeanValues:
        """The chosen sub-blocks' anomalies, and further fields, ready to be paired."""
        subs = self.layout.sub_blocks
        where = by_block(subs.longitude), by_block(subs.latitude)
        return MeanValues(*where, by_block(subs.area_km2) * chosen, [self.anomaly_mgal, *further])

    def anomaly_covariance(self, chosen: Mask, option: str) -> Tabulated:
        """Section 5.1."""
        return _tabulated(within_blocks(self.values(chosen), self.layout.step_deg), 0, 0, option)

    def elevation_covariances(self, *, by_block_mean: bool) -> ElevationCovariances:
        """Equations 66 and 67, centred as in Table 11 or, by block, as in Table 23."""
        centre_m = None if by_block_mean else self.mean_elevation_m(self.paired)
        values = self.values(self.paired, self.centred_elevation_m(centre_m))
        found = within_blocks(values, self.layout.step_deg)
        elevation, cross = (_tabulated(found, a, 1, "--elevation-covariance") for a in (1, 0))
        return ElevationCovariances(elevation, cross, centre_m)


def _tabulated(found: EmpiricalCovariances, a: int, b: int, option: str) -> Tabulated:
    if len(found.distance_deg) < 2:
        raise CovarianceError(
            f"No block holds two known sub-blocks from which to estimate {option}: "
            "give it as a table, or choose smaller areas."
        )
    return Tabulated(tuple(found.distance_km.tolist()), tuple(found.covariances[:, a, b].tolist()))
