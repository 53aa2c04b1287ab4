"""Normal gravity, and the reductions that turn observed gravity into anomalies."""

from typing import Any

import numpy as np

from gravgis.geodesy.masses import SEA_WATER_KG_M3, slab_mgal_per_m
from gravgis.geodesy.points import Points
from gravgis.runtime.arrays import Floats

POTSDAM_OFFSET_MGAL = -14.0
"""What takes gravity on the Potsdam datum to IGSN71 (Morelli et al. 1974)."""
LINEAR_GRADIENT_MGAL_M = 0.3086


def normal_gravity_mgal(system: str, latitude: Floats, height_m: Floats) -> Floats:
    """In closed form at any height (Li and Götze 2001); below the ellipsoid, by its gradient."""
    ellipsoid = _ellipsoid(system)

    def at(height: Floats) -> Floats:
        return np.asarray(ellipsoid.normal_gravity((None, latitude, height)))

    above, below = np.maximum(height_m, 0.0), np.minimum(height_m, 0.0)
    gravity = at(above)
    return gravity + (gravity - at(above - below)) if below.any() else gravity


def atmospheric_correction_mgal(height_m: Floats) -> Floats:
    """The air above a station, which normal gravity counts as below it (Hinze et al. 2005, 3)."""
    height = np.clip(height_m, 0, 13_900)  # The parabola's lowest point.
    return np.asarray(0.874 - 9.9e-5 * height + 3.56e-9 * height**2)


def bouguer_slab_mgal(points: Points, density_kg_m3: float) -> Floats:
    """Free-air less simple Bouguer anomaly: rock under a point, or water in place of rock."""
    slab = slab_mgal_per_m(density_kg_m3) * points.height_m
    if points.depth_m is None:
        return slab
    return slab - slab_mgal_per_m(density_kg_m3 - SEA_WATER_KG_M3) * np.nan_to_num(points.depth_m)


def _ellipsoid(system: str) -> Any:
    import boule

    if system != "GRS67":
        return getattr(boule, system)
    # Geodetic Reference System 1967, IAG Special Publication 3.
    return boule.Ellipsoid(
        name="GRS67",
        semimajor_axis=6_378_160.0,
        flattening=1 / 298.247167427,
        geocentric_grav_const=3.98603e14,
        angular_velocity=7.2921151467e-5,
    )
