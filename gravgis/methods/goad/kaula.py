"""Kaula's covariance for degrees 360 to 2000 (equation 4), and its local form (equation 11)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from gravgis.geodesy.sphere import RADIUS_KM, arc_from_chord_km
from gravgis.runtime.arrays import Floats
from gravgis.runtime.compiled import kernel

DEGREES = np.arange(360, 2001)
MEAN_GRAVITY_MGAL = 979_800.0
DEGREE_VARIANCES_MGAL2 = (
    (MEAN_GRAVITY_MGAL * (DEGREES - 1.0)) ** 2 * (2 * DEGREES + 1) * (1e-5 / DEGREES**2) ** 2
)
"""Kaula's rule: each of a degree's 2n + 1 normalised coefficients has an RMS of 10⁻⁵/n²."""
_STEP_KM = 0.5
_CHORD_KM = np.arange(-1, 1000) * _STEP_KM
_LOG_RHO = np.sinh(np.linspace(-5.5, 5.5, 221)) * 4e-4


@dataclass(frozen=True, eq=False)
class KaulaCovariance:
    """The series, tabulated by chord and interpolated by cubics."""

    table: Floats

    @property
    def variance_mgal2(self) -> float:
        return float(self.table[1])

    def between(self, xyz_km: Floats, other_xyz_km: Floats) -> Floats:
        return _between(xyz_km, other_xyz_km, self.table)


@cache
def preliminary() -> KaulaCovariance:
    """Equation 4, with which every surface is fitted."""
    return KaulaCovariance(_legendre() @ DEGREE_VARIANCES_MGAL2)


def local(variance_mgal2: float, correlation_km: float) -> KaulaCovariance:
    """Equation 11. These degrees allow correlation distances from about 5 to 26 km only."""
    log_rho = np.interp(-correlation_km, -_correlations_km(), _LOG_RHO)
    return KaulaCovariance(variance_mgal2 * (_legendre() @ _shares(log_rho)))


def _shares(log_rho: float) -> Floats:
    weights = DEGREE_VARIANCES_MGAL2 * np.exp(log_rho * (DEGREES - DEGREES.mean()))
    return np.asarray(weights / weights.sum())


@cache
def _legendre() -> Floats:
    """P_n by distance and degree, faded out from 250 to 500 km, which no tile spans."""
    cosine = np.cos(arc_from_chord_km(_CHORD_KM) / RADIUS_KM)
    fade = np.cos(np.pi / 2 * np.clip(2 * _CHORD_KM / _CHORD_KM[-1] - 1, 0, 1)) ** 2
    return np.asarray(legvander(cosine, int(DEGREES[-1]))[:, DEGREES] * fade[:, None])


@cache
def _correlations_km() -> Floats:
    """The half-value distance for each ρ, which falls as ρ rises."""
    curves = np.array([_shares(log_rho) for log_rho in _LOG_RHO]) @ _legendre()[1:80].T
    after = np.argmax(curves < 0.5, axis=1)
    above, below = (curves[np.arange(len(curves)), k] for k in (after - 1, after))
    return np.asarray((after - (0.5 - below) / (above - below)) * _STEP_KM)


@kernel
def _between(a: Floats, b: Floats, table: Floats) -> Floats:
    covariance = np.zeros((len(a), len(b)))
    for i in range(len(a)):
        for j in range(len(b)):
            squared = (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2
            position = np.sqrt(squared) / _STEP_KM
            k = int(position)
            if k + 3 < len(table):
                t = position - k
                outer = t * (t - 1) * ((t + 1) * table[k + 3] - (t - 2) * table[k]) / 6
                inner = (t + 1) * (t - 2) * ((t - 1) * table[k + 1] - t * table[k + 2]) / 2
                covariance[i, j] = outer + inner
    return covariance
