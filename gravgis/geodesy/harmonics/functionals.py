"""Anomalies, geoid heights and deflections of a disturbing potential, at points and over boxes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from gravgis.geodesy.harmonics.model import HarmonicModel
from gravgis.geodesy.harmonics.normal_field import NormalField
from gravgis.geodesy.harmonics.synthesis import Synthesis
from gravgis.geodesy.masses import MGAL_PER_SI, slab_mgal_per_m
from gravgis.runtime.arrays import Floats
from gravgis.runtime.grouping import groups

QUANTITIES = ("anomaly_mgal", "disturbance_mgal", "height_anomaly_m", "xi_arcsec", "eta_arcsec")
_ARCSEC_PER_RADIAN = 180 * 3600 / math.pi
_HIGHEST_GROUND_M = 9000.0
_LIFT_DEGREE = 180
_PARALLELS_AT_ONCE = 256
_LUNES_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class HarmonicField:
    """A band of degrees of a model's disturbing potential T."""

    disturbing: HarmonicModel
    normal: NormalField
    min_degree: int = 0
    spherical: bool = False
    """Whether to take the radius for the vertical, and -2/r for normal gravity's gradient."""

    @property
    def max_degree(self) -> int:
        return self.disturbing.max_degree

    def at(self, longitude: Floats, latitude: Floats, height_m: Floats) -> dict[str, Floats]:
        """The QUANTITIES at heights above sea level."""
        lifted = height_m + self._height_anomaly(self._lift, longitude, latitude)
        return self.above_ellipsoid(longitude, latitude, lifted)

    def above_ellipsoid(
        self, longitude: Floats, latitude: Floats, height_m: Floats
    ) -> dict[str, Floats]:
        """The QUANTITIES at ellipsoidal heights."""
        potential = self._whole.at(
            np.radians(longitude), *self.normal.geocentric(latitude, height_m)
        )
        values = self._quantities(potential, latitude, height_m)
        return dict(zip(QUANTITIES, values, strict=True))

    def geoid(self, longitude: Floats, latitude: Floats, height_m: Floats) -> Floats:
        """Bruns's formula on the ellipsoid, less 2πGρH²/γ for the rock above the geoid.

        H is the ground's height, so a point above every mountain gets NaN.
        """
        height_m = np.where(height_m > _HIGHEST_GROUND_M, np.nan, height_m)
        gravity, _ = self.normal.gravity(latitude, 0.0)
        rock = slab_mgal_per_m() / MGAL_PER_SI * np.maximum(height_m, 0) ** 2 / gravity
        return np.asarray(self._height_anomaly(self._potential, longitude, latitude) - rock)

    def over_boxes(
        self, west: Floats, south: Floats, east: Floats, north: Floats
    ) -> dict[str, Floats]:
        """Area means on the ellipsoid: analytic in longitude, Gauss-Legendre in latitude."""
        zones, zone = np.unique(south + 1j * north, return_inverse=True)
        nodes = self._nodes_across(float(np.max(zones.imag - zones.real, initial=0)))
        means = np.empty((len(QUANTITIES), len(west)))
        for boxes in groups(zone // max(_PARALLELS_AT_ONCE // nodes, 1)):
            first, last = zone[boxes].min(), zone[boxes].max()
            some = zones[first : last + 1]
            series = self._zone_series(some.real, some.imag, nodes)
            lunes, lune = np.unique(west[boxes] + 1j * east[boxes], return_inverse=True)
            for part in groups(lune // _LUNES_AT_ONCE):
                start = lune[part].min()
                few = lunes[start : start + _LUNES_AT_ONCE]
                table = self._lune_means(series, few.real, few.imag)
                means[:, boxes[part]] = table[:, zone[boxes[part]] - first, lune[part] - start]
        return dict(zip(QUANTITIES, means, strict=True))

    def _nodes_across(self, zone_deg: float) -> int:
        """Gauss-Legendre nodes that integrate the highest degree across a zone to 1e-6."""
        phase = (self.max_degree + 1) * math.radians(zone_deg) / 2
        return math.ceil(phase / 2 + 3 * math.cbrt(phase)) + 1

    def _zone_series(self, south: Floats, north: Floats, nodes: int) -> Floats:
        """Each quantity's Fourier coefficients in longitude, averaged across each zone."""
        unit, weight = leggauss(nodes)
        latitude = ((north + south)[:, None] + (north - south)[:, None] * unit) / 2
        weight = weight * np.cos(np.radians(latitude))
        weight /= weight.sum(axis=1, keepdims=True)
        means = np.zeros((len(QUANTITIES), len(south), self.max_degree + 1), complex)
        for start in range(0, nodes, _PARALLELS_AT_ONCE):
            part = np.s_[:, start : start + _PARALLELS_AT_ONCE]
            parallels = latitude[part].ravel()
            potential = self._whole.along_parallels(*self.normal.geocentric(parallels, 0.0))
            series = self._quantities(potential, parallels[:, None], 0.0)
            series = series.reshape(len(QUANTITIES), *weight[part].shape, -1)
            means += np.einsum("qznm,zn->qzm", series, weight[part])
        return means

    def _lune_means(self, series: Floats, west: Floats, east: Floats) -> Floats:
        orders = np.arange(self.max_degree + 1)
        waves = np.exp(-1j * np.outer(np.radians(west + east) / 2, orders))
        waves *= np.sinc(np.outer((east - west) / 360, orders))
        return np.asarray(series.view(float) @ waves.view(float).T)

    def _quantities(self, potential: Floats, latitude: Floats, height_m: Floats | float) -> Floats:
        """Linear in the potential, so it serves values and Fourier coefficients alike.

        Heiskanen and Moritz (1967), sections 2-13 and 2-14.
        """
        t, up, north, east = potential
        gravity, gradient = self.normal.gravity(latitude, height_m)
        colatitude, radius = self.normal.geocentric(latitude, height_m)
        if self.spherical:
            gradient = -2 / radius
        else:
            tilt = np.radians(latitude) - (np.pi / 2 - colatitude)
            cos, sin = np.cos(tilt), np.sin(tilt)
            up, north = cos * up + sin * north, cos * north - sin * up
        anomaly, disturbance = (gradient * t - up) * MGAL_PER_SI, -up * MGAL_PER_SI
        to_arcsec = -_ARCSEC_PER_RADIAN / gravity
        return np.stack([anomaly, disturbance, t / gravity, north * to_arcsec, east * to_arcsec])

    def _height_anomaly(self, synthesis: Synthesis, longitude: Floats, latitude: Floats) -> Floats:
        (t,) = synthesis.at(np.radians(longitude), *self.normal.geocentric(latitude, 0.0))
        return np.asarray(t / self.normal.gravity(latitude, 0.0)[0])

    @cached_property
    def _whole(self) -> Synthesis:
        return Synthesis(self.disturbing.band(self.min_degree, self.max_degree))

    @cached_property
    def _potential(self) -> Synthesis:
        return Synthesis(self.disturbing.band(self.min_degree, self.max_degree), gradient=False)

    @cached_property
    def _lift(self) -> Synthesis:
        """Sea level above the ellipsoid, to a metre or so, whichever band is wanted."""
        return Synthesis(self.disturbing.band(0, _LIFT_DEGREE), gradient=False)
