"""Positions, distances and areas on the mean Earth sphere."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gravgis.runtime.arrays import Floats

RADIUS_KM = 6371.0088  # GRS80 mean radius
KM_PER_DEGREE = math.radians(RADIUS_KM)


def wrap_longitude(longitude: ArrayLike, west: float = -180.0) -> Floats:
    """The same meridians in [west, west + 360). Those already there are not touched."""
    degrees = np.asarray(longitude, dtype=float)
    return np.asarray(degrees - 360.0 * np.floor((degrees - west) / 360.0))


def cartesian_km(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Geocentric x, y, z on the sphere, along a last axis.

    Distances between these are chords, with which every covariance model valid in three
    dimensions stays positive definite on the sphere, poles and 180° included.
    """
    lam, phi = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    across = RADIUS_KM * np.cos(phi)
    return np.stack([across * np.cos(lam), across * np.sin(lam), RADIUS_KM * np.sin(phi)], axis=-1)


def geographic(xyz: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of geocentric vectors of any length."""
    x, y, z = xyz[..., 0], xyz[..., 1], xyz[..., 2]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def arc_from_chord_km(chord_km: ArrayLike) -> Floats:
    half = np.minimum(np.asarray(chord_km) / (2 * RADIUS_KM), 1.0)
    return np.asarray(2 * RADIUS_KM * np.arcsin(half))


def chord_from_arc_km(arc_km: ArrayLike) -> Floats:
    half = np.minimum(np.asarray(arc_km) / (2 * RADIUS_KM), np.pi / 2)
    return np.asarray(2 * RADIUS_KM * np.sin(half))


def distance_km(lon_a: ArrayLike, lat_a: ArrayLike, lon_b: ArrayLike, lat_b: ArrayLike) -> Floats:
    """Great-circle distance, broadcast, and well conditioned from zero to the antipode."""
    a, b = cartesian_km(lon_a, lat_a), cartesian_km(lon_b, lat_b)
    apart, together = np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1)
    return np.asarray(2 * RADIUS_KM * np.arctan2(apart, together))


def east_north_axes(longitude: float, latitude: float) -> Floats:
    """The tangent plane's unit vectors as columns: `cartesian_km(...) @ axes` is east, north."""
    lam, phi = math.radians(longitude), math.radians(latitude)
    east = [-math.sin(lam), math.cos(lam), 0.0]
    north = [-math.sin(phi) * math.cos(lam), -math.sin(phi) * math.sin(lam), math.cos(phi)]
    return np.array([east, north]).T


def box_area_km2(west: ArrayLike, south: ArrayLike, east: ArrayLike, north: ArrayLike) -> Floats:
    """Area between two meridians (west < east) and two parallels."""
    height = np.sin(np.radians(north)) - np.sin(np.radians(south))
    return np.asarray(RADIUS_KM**2 * np.radians(np.subtract(east, west)) * height)
