"""The stations' fitted model, extended to the distances and heights that an area mean spans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from gravgis.collocation.variance_components import fit_factors, precision, with_unknown_mean
from gravgis.geodesy.points import Points, Stations
from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.methods.adaptive_areas.relief import (
    GAIN_SPREAD_MGAL_M,
    local_relief_m,
)
from gravgis.methods.adaptive_stations import StationModel, fit_model
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import kernel

P = TypeVar("P", bound=Points)

BANDS_COLUMN, NOISE_COLUMN = "relief_bands_m", "noise_mgal2"
NOISE, STATION, GAINS, REGIONAL = 0, 1, 2, slice(3, None)
"""The places of the parts of the covariance among its factors."""
_REGIONAL_KM = (8.0, 30.0, 110.0, 400.0)
_GAINS_KM = _REGIONAL_KM[2]
_USUAL_FACTORS = np.array([1.0, 1.0, 0.3, 3.0, 30.0, 100.0, 200.0])
_LOCAL_FREEDOM = 5.0
"""How many observations the whole survey's factors count for against a neighbourhood's."""
_BLUNDER_SIGMAS = 5.0
_STATIONS_PER_BLUNDER = 20
_LEAST_NOISE_MGAL2 = 1e-4
_SEMIVARIANCE_KM = np.r_[0, np.geomspace(0.01, 100, 31)]


@dataclass(frozen=True, eq=False)
class AreaModel:
    """The anomaly as gains times the bands of relief, plus a signal of several parts.

    The parts are the station model, a slow variation of the gains, and regional fields with
    Hirvonen's covariance, whose factors are their variances in mGal².
    """

    stations: StationModel
    factors: Floats
    gain_mgal_m: Floats
    gain_covariance: Floats

    def known(self, points: Points) -> Floats:
        return np.asarray(points.columns[BANDS_COLUMN] @ self.gain_mgal_m)

    def with_noise(self, stations: Stations) -> Stations:
        """The stations with the noise variance that the station model gives each."""
        noise = self.stations.noise(stations) + _LEAST_NOISE_MGAL2
        return replace(stations, columns={**stations.columns, NOISE_COLUMN: noise})

    def semivariance(self, distance_km: Floats) -> Floats:
        """Half the variance of the difference between two points at one height."""
        latitude, level = _SEMIVARIANCE_KM / KM_PER_DEGREE, np.zeros(len(_SEMIVARIANCE_KM))
        line = Points(longitude=level, latitude=latitude, height_m=level)
        line = with_bands(line, np.zeros((len(line), len(self.gain_mgal_m))))
        curve = self.covariance(line.take([0]), line)[0]
        return np.asarray(np.interp(distance_km, _SEMIVARIANCE_KM, curve[0] - curve))

    def covariance(self, a: Points, b: Points) -> Floats:
        """Of the signal, between points made by `with_bands`."""
        matrix = self.factors[STATION] * self.stations.covariance(a, b)
        left, right = (_gain_effects(points) for points in (a, b))
        varying = (self.factors[GAINS] * left) @ right.T
        _add_slow_parts(a.xyz_km, b.xyz_km.T.copy(), self.factors[REGIONAL], varying, matrix)
        return np.asarray(matrix)

    def parts(self, stations: Stations) -> Floats:
        """The stations' covariance matrix for each part, with a factor of one."""
        centred = stations.xyz_km - stations.xyz_km[0]
        length = np.sum(centred**2, axis=1)
        square = length[:, None] + length - 2 * centred @ centred.T
        effects = _gain_effects(stations)
        return np.array(
            [
                np.diag(stations.columns[NOISE_COLUMN]),
                self.stations.covariance(stations, stations),
                effects @ effects.T / (1 + square / _GAINS_KM**2),
                *(1 / (1 + square / km**2) for km in _REGIONAL_KM),
            ]
        )

    def doubting_blunders(self, stations: Stations) -> Stations:
        """The stations, with the noise of each that its neighbours contradict raised to its miss.

        The worst is settled first, so that it does not condemn those around it.
        """
        noise = self.factors[NOISE] * stations.columns[NOISE_COLUMN]
        values = stations.anomaly_mgal - self.known(stations)
        values -= np.median(values)
        inverse = precision(with_unknown_mean(self.covariance(stations, stations) + np.diag(noise)))
        for _ in range(len(stations) // _STATIONS_PER_BLUNDER):
            weighted, weight = inverse @ values, np.diagonal(inverse)
            scaled = np.abs(weighted) / np.sqrt(weight)
            worst = int(np.argmax(scaled))
            # A tenth of normal errors exceed 1.64σ: where more do, the field is rough, not wrong.
            if scaled[worst] < _BLUNDER_SIGMAS * max(np.quantile(scaled, 0.9) / 1.64, 1.0):
                break
            added = (weighted[worst] / weight[worst]) ** 2
            noise[worst] += added
            inverse -= np.outer(inverse[worst], inverse[worst]) / (weight[worst] + 1 / added)
        columns = {**stations.columns, NOISE_COLUMN: noise / self.factors[NOISE]}
        return replace(stations, columns=columns)

    def near(self, stations: Stations) -> Self:
        """The model with its factors drawn towards what these stations show."""
        sample = (self.parts(stations), stations.anomaly_mgal - self.known(stations))
        return replace(
            self, factors=fit_factors([sample], self.factors, self.factors, _LOCAL_FREEDOM, 3)
        )


def with_bands(points: P, bands: Floats) -> P:
    """Points as the model takes them: their height is now that above their surroundings."""
    columns = {BANDS_COLUMN: bands}
    return replace(points, height_m=local_relief_m(bands), depth_m=None, columns=columns)


def fit_area_model(
    stations: Stations, dense: Integers, samples: Sequence[Integers], usual_gains: Floats
) -> AreaModel:
    """The station model is fitted to the `dense` stations, and all else to the `samples`."""
    close, sets = stations.take(dense), [stations.take(sample) for sample in samples]
    # A station in several samples must not count several times.
    repeats = sum(map(len, samples)) / len(np.unique(np.concatenate(samples)))
    gains, factors = usual_gains, _USUAL_FACTORS
    for _ in range(2):
        residual = close.anomaly_mgal - close.columns[BANDS_COLUMN] @ gains
        model = AreaModel(
            fit_model(replace(close, anomaly_mgal=residual)), factors, gains, np.zeros(0)
        )
        parts = [model.parts(model.doubting_blunders(model.with_noise(one))) for one in sets]
        gains = _fitted_gains(sets, parts, factors, repeats, usual_gains)[0]
        residuals = [one.anomaly_mgal - one.columns[BANDS_COLUMN] @ gains for one in sets]
        factors = fit_factors(
            list(zip(parts, residuals, strict=True)), factors, _USUAL_FACTORS, 2 * repeats, 8
        )
    return AreaModel(
        model.stations, factors, *_fitted_gains(sets, parts, factors, repeats, usual_gains)
    )


def _gain_effects(points: Points) -> Floats:
    return np.asarray(points.columns[BANDS_COLUMN] * GAIN_SPREAD_MGAL_M)


def _fitted_gains(
    sets: Sequence[Stations],
    parts: Sequence[Floats],
    factors: Floats,
    repeats: float,
    usual_gains: Floats,
) -> tuple[Floats, Floats]:
    """Generalised least squares, starting from the usual gains."""
    normal, right = np.diag(GAIN_SPREAD_MGAL_M**-2.0), np.zeros(len(usual_gains))
    for stations, own in zip(sets, parts, strict=True):
        bands = stations.columns[BANDS_COLUMN]
        weighted = bands.T @ precision(with_unknown_mean(np.tensordot(factors, own, 1))) / repeats
        normal += weighted @ bands
        right += weighted @ (stations.anomaly_mgal - bands @ usual_gains)
    covariance = precision(normal)
    return usual_gains + covariance @ right, covariance


@kernel
def _add_slow_parts(a: Floats, b: Floats, variances: Floats, gains: Floats, matrix: Floats) -> None:
    """Add the regional parts, and the gains' part as it fades. `b` is transposed."""
    v0, v1, v2, v3 = variances[0], variances[1], variances[2], variances[3]
    r0, r1, r2, r3 = _REGIONAL_KM
    x, y, z = b[0], b[1], b[2]
    for i in range(len(a)):
        ax, ay, az, row, gain = a[i, 0], a[i, 1], a[i, 2], matrix[i], gains[i]
        for j in range(len(x)):
            square = (x[j] - ax) ** 2 + (y[j] - ay) ** 2 + (z[j] - az) ** 2
            p, q = 1 + square / r0**2, 1 + square / r1**2
            s, t = 1 + square / r2**2, 1 + square / r3**2
            row[j] += ((v0 * q + v1 * p) * s * t + ((v2 + gain[j]) * t + v3 * s) * p * q) / (
                p * q * s * t
            )
