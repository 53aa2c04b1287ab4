"""Where a DEM's cells lie around a point, in true metres, whatever the DEM's CRS."""

from dataclasses import dataclass

import numpy as np

from gravgis.areas.grids import GridSpec
from gravgis.runtime.arrays import Floats

_SEMIMAJOR_M, _ECCENTRICITY2 = 6378137.0, 0.00669438002290  # GRS80
_STEP_KM = 5.0
_STENCIL = np.array([[1, -1, 0, 0, 1, -1], [0, 0, 1, -1, 1, -1]])


@dataclass(frozen=True, eq=False)
class Frames:
    """Each point's own plane, with x along the DEM's rows and y a quarter turn to the left.

    A cell u columns and v rows away lies at linear @ (u, v) + quadratic @ (u², uv, v²).
    """

    column: Floats
    row: Floats
    linear: Floats
    quadratic: Floats
    turn: Floats
    """From east and north to x and y."""

    @classmethod
    def at(cls, grid: GridSpec, longitude: Floats, latitude: Floats) -> "Frames":
        column, row = grid.to_pixel(longitude, latitude)
        step = _STEP_KM / grid.cell_km
        around = grid.to_degrees(
            column[:, None] + step * _STENCIL[0], row[:, None] + step * _STENCIL[1]
        )
        right, left, down, up, both, neither = np.moveaxis(
            _east_north(longitude[:, None], latitude[:, None], *around), 1, 0
        )
        linear = np.stack([right - left, down - up], axis=-1) / (2 * step)
        mixed = both + neither - right - left - down - up
        quadratic = np.stack([right + left, mixed, down + up], axis=-1) / (2 * step**2)
        east, north = (linear[:, :, 0] / np.linalg.norm(linear[:, :, 0], axis=1)[:, None]).T
        turn = np.stack([east, north, -north, east], axis=-1).reshape(-1, 2, 2)
        return cls(column, row, turn @ linear, turn @ quadratic, turn)

    @property
    def spacing_m(self) -> Floats:
        """The distances between lines of constant column, and of constant row."""
        return np.asarray(1 / np.linalg.norm(np.linalg.inv(self.linear), axis=2))

    @property
    def longest_side_m(self) -> Floats:
        return np.asarray(np.linalg.norm(self.linear, axis=1).max(axis=1))

    def reach(self, distance_m: Floats | float) -> Floats:
        """The columns and rows that hold everything within a distance."""
        cells = np.reshape(distance_m, (-1, 1)) / self.spacing_m
        u, v = cells.T
        bend_m = np.abs(self.quadratic) @ np.stack([u * u, u * v, v * v], axis=-1)[:, :, None]
        return np.asarray(1.02 * cells + bend_m[:, :, 0] / self.spacing_m + 1)

    def distance_to_edge_m(self, grid: GridSpec) -> Floats:
        """The radius of a circle that stays on the grid."""
        across = np.minimum(self.column, grid.width - self.column)
        down = np.minimum(self.row, grid.height - self.row)
        cells = np.c_[np.full_like(across, np.inf) if grid.wraps else across, down]
        rough = np.maximum((cells * self.spacing_m).min(axis=1), 1e-6)
        return np.asarray(rough * (cells / self.reach(rough)).min(axis=1))


def _east_north(lon0: Floats, lat0: Floats, longitude: Floats, latitude: Floats) -> Floats:
    """Points of the ellipsoid, seen in the tangent plane at another, along a last axis."""

    def meridian_plane(degrees: Floats) -> tuple[Floats, Floats]:
        phi = np.radians(degrees)
        prime = _SEMIMAJOR_M / np.sqrt(1 - _ECCENTRICITY2 * np.sin(phi) ** 2)
        return prime * np.cos(phi), prime * (1 - _ECCENTRICITY2) * np.sin(phi)

    (out0, up0), (out, up) = meridian_plane(lat0), meridian_plane(latitude)
    lam, phi0 = np.radians(longitude - lon0), np.radians(lat0)
    north = (up - up0) * np.cos(phi0) - (out * np.cos(lam) - out0) * np.sin(phi0)
    return np.stack([out * np.sin(lam), north], axis=-1)
