"""Stations with their fitted model, ready to predict anywhere."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from gravgis.collocation.fields import Estimate
from gravgis.collocation.patches import Patches, curve_order
from gravgis.geodesy.points import Points, Stations
from gravgis.methods.adaptive_stations import kernels
from gravgis.methods.adaptive_stations.fitting import fit_rows
from gravgis.methods.adaptive_stations.model import StationModel, as_rows
from gravgis.runtime.arrays import Floats, Integers


class LocalValues(NamedTuple):
    variance_mgal2: Floats
    correlation_km: Floats
    noise_mgal: Floats


@dataclass(frozen=True, eq=False)
class AdaptiveSurface:
    model: StationModel
    rows: Floats
    order: Integers
    patches: Patches

    def parameters(self) -> dict[str, Any]:
        return asdict(self.model)

    def predict(self, points: Points) -> Estimate:
        return self._blend(as_rows(points), np.empty(0, np.int64))

    def leave_one_out(self) -> Estimate:
        back = np.argsort(self.order)
        return self._blend(self.rows[back], back)

    def local_model(self, points: Points) -> StationModel:
        """The model that holds around some points."""
        return self.model

    def local_covariance(self, points: Points) -> Floats:
        base = float(np.nan_to_num(points.height_m).mean())
        return self.local_model(points).covariance(points, points, base)

    def local_values(self, points: Points) -> LocalValues:
        noise, m = self.predict(points).noise_mgal, self.model
        variance = (m.long_mgal2 + m.short_mgal2) * noise**2 / m.noise_mgal2
        return LocalValues(variance, np.full(len(points), 1.68 * m.long_km), noise)

    def _blend(self, targets: Floats, left_out: Integers) -> Estimate:
        cover, totals = self.patches.cover(targets[:, :3]), np.zeros((len(targets), 4))
        balls, members = self.patches.balls[cover.patches], self.patches.members[cover.patches]
        settings = np.tile(self.model.setting, (len(balls), 1))
        kernels.predict(
            self.rows,
            balls,
            members,
            settings,
            cover.starts,
            cover.points,
            targets,
            left_out,
            totals,
        )
        estimate, variance, noise = (totals[:, 1:] / totals[:, :1]).T
        return Estimate(estimate, np.sqrt(variance), np.sqrt(noise))


def fit(stations: Stations) -> AdaptiveSurface:
    return restore(stations, None)


def fit_model(stations: Stations) -> StationModel:
    return fit(stations).model


def restore(stations: Stations, parameters: dict[str, Any] | None) -> AdaptiveSurface:
    order = curve_order(stations.xyz_km)
    rows = as_rows(stations)[order]
    patches = Patches.around(rows[:, :3], 96, 64)
    model = StationModel(**parameters) if parameters else fit_rows(rows, patches)
    return AdaptiveSurface(model, rows, order, patches)
