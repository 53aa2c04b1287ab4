"""A level ellipsoid's geometry and potential, as a harmonic synthesis needs them.

The formulas are those of Moritz, Geodetic Reference System 1980.
"""

import math
from dataclasses import dataclass

import boule
import numpy as np

from gravgis.runtime.arrays import Floats

_LAST_ZONAL = 20


@dataclass(frozen=True)
class NormalField:
    name: str
    semimajor_m: float
    flattening: float
    gm: float
    spin: float
    """m = ω²a²b/GM."""
    equator_m_s2: float
    pole_m_s2: float

    @classmethod
    def named(cls, name: str) -> "NormalField":
        """GRS80 or WGS84."""
        e = getattr(boule, name.upper())
        a, gm = e.semimajor_axis, e.geocentric_grav_const
        spin = (e.angular_velocity * a) ** 2 * e.semiminor_axis / gm
        return cls(name.upper(), a, e.flattening, gm, spin, e.gravity_equator, e.gravity_pole)

    @property
    def eccentricity2(self) -> float:
        return self.flattening * (2 - self.flattening)

    def zonals(self, max_degree: int) -> dict[int, float]:
        """The fully normalised coefficients of the ellipsoid's attraction, by degree."""
        e2 = self.eccentricity2
        second = math.sqrt(e2 / (1 - e2))
        q0 = ((1 + 3 / second**2) * math.atan(second) - 3 / second) / 2
        j2 = e2 / 3 * (1 - 2 * self.spin * second / (15 * q0))
        zonals = {}
        for k in range(min(max_degree, _LAST_ZONAL) // 2 + 1):
            size = 3 * (-e2) ** k * (1 - k + 5 * k * j2 / e2) / ((2 * k + 1) * (2 * k + 3))
            zonals[2 * k] = size / math.sqrt(4 * k + 1)
        return zonals

    def geocentric(self, latitude: Floats, height_m: Floats | float) -> tuple[Floats, Floats]:
        """Geocentric colatitude in radians, and distance from the centre in metres."""
        sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
        prime = self.semimajor_m / np.sqrt(1 - self.eccentricity2 * sin**2)
        across, up = (prime + height_m) * cos, (prime * (1 - self.eccentricity2) + height_m) * sin
        return np.arctan2(across, up), np.hypot(across, up)

    def gravity(self, latitude: Floats, height_m: Floats | float) -> tuple[Floats, Floats]:
        """Normal gravity γ in m/s², and its relative gradient (∂γ/∂h)/γ in 1/m."""
        f, sin2 = self.flattening, np.sin(np.radians(latitude)) ** 2
        weighted = self.equator_m_s2 * (1 - sin2) + (1 - f) * self.pole_m_s2 * sin2
        surface = weighted / np.sqrt(1 - self.eccentricity2 * sin2)
        # An inverse square agrees with the usual series in h, and holds in orbit too.
        radius = self.semimajor_m / (1 + f + self.spin - 2 * f * sin2)
        return surface / (1 + height_m / radius) ** 2, -2 / (radius + height_m)
