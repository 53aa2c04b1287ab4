"""Point-to-block and block-to-block covariances, by integration over each area."""

import math

import numpy as np

from gravgis.areas.sets import Areas
from gravgis.covariances.tscherning_rapp import TscherningRapp
from gravgis.geodesy.sphere import KM_PER_DEGREE, cartesian_km
from gravgis.methods.altimetry.bands import BAND_DEGREES, mean_covariances, patch_tables
from gravgis.runtime.arrays import Floats

_FEWEST_ACROSS, _MOST_ACROSS = 8, 64
_WIDEST_PATCH_KM, _NARROWEST_PATCH_KM = 14.0, 0.5


def extent_km(areas: Areas) -> Floats:
    """The longer side of each area's box."""
    widest = np.cos(np.radians(np.clip(0.0, areas.south, areas.north)))
    sides = np.maximum(areas.north - areas.south, (areas.east - areas.west) * widest)
    return np.asarray(sides * KM_PER_DEGREE)


def area_covariances(
    areas: Areas, model: TscherningRapp, band_factors: Floats, xyz_km: Floats
) -> tuple[Floats, Floats]:
    """Of each area's mean anomaly: its covariances with the geoid heights, and its variance."""
    cross, variance = np.empty((len(areas), len(xyz_km))), np.empty(len(areas))
    spacing_km = np.minimum(np.sqrt(areas.area_km2) / _FEWEST_ACROSS, _WIDEST_PATCH_KM)
    spacing_km = np.maximum(1.05 * spacing_km, extent_km(areas) / _MOST_ACROSS)
    for index in range(len(areas)):
        nodes, weights = _nodes(areas, index, spacing_km[index])
        side_km = max(math.sqrt(areas.area_km2[index] * (weights @ weights)), _NARROWEST_PATCH_KM)
        # A ladder of sizes lets like areas share their tables.
        tables = patch_tables(model, 2 ** (round(4 * math.log2(side_km)) / 4))
        with_geoid, with_patch = (band_factors @ table for table in tables)
        cross[index] = mean_covariances(with_geoid, nodes, weights, xyz_km)
        variance[index] = weights @ mean_covariances(with_patch, nodes, weights, nodes)
    return cross, variance


def _nodes(areas: Areas, index: int, spacing_km: float) -> tuple[Floats, Floats]:
    """Patches' centres and weights. A box needs none of the clipping of `Areas.quadrature`."""
    if areas.polygons is not None:
        longitude, latitude, weights = areas.quadrature(index, spacing_km)
        return cartesian_km(longitude, latitude), weights
    box = areas.box(index)
    widest = math.cos(math.radians(min(max(0.0, box.south), box.north)))
    sides_deg = (box.north - box.south, box.width * widest)
    rows, columns = (math.ceil(side * KM_PER_DEGREE / spacing_km) for side in sides_deg)
    latitude = box.south + (np.arange(rows) + 0.5) * sides_deg[0] / rows
    longitude = box.west + (np.arange(columns) + 0.5) * box.width / columns
    weights = np.repeat(np.cos(np.radians(latitude)), columns)
    return cartesian_km(longitude, latitude[:, None]).reshape(-1, 3), weights / weights.sum()


def global_factors() -> Floats:
    """The band factors that give the model itself, with a faultless reference."""
    return np.append(np.ones(len(BAND_DEGREES)), [0.0, 0.0])
