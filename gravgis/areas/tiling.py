"""The globe cut into equal-angle tiles, numbered so that only those in use need be listed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gravgis.areas.bounds import Bounds
from gravgis.areas.sets import Areas
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.errors import OptionError
from gravgis.runtime.grouping import groups


@dataclass(frozen=True)
class Tiling:
    """Tiles are numbered east from 180° W, row by row from the North Pole."""

    size_deg: float

    def __post_init__(self) -> None:
        if self.size_deg < 1e-4 or not math.isclose(self.rows * self.size_deg, 180, rel_tol=1e-9):
            raise OptionError(
                f"--tile is {self.size_deg:g}°: give an angle that divides 180°, such as 30arcmin."
            )

    @property
    def rows(self) -> int:
        return round(180 / self.size_deg)

    def number(self, longitude: Floats, latitude: Floats) -> Integers:
        """The tile of each point. Its western and northern edges belong to a tile."""
        row = np.clip(np.floor((90 - latitude) / self.size_deg), 0, self.rows - 1)
        column = np.floor((longitude + 180) / self.size_deg) % (2 * self.rows)
        return np.asarray(row * 2 * self.rows + column).astype(np.int64)

    def box(self, number: int) -> Bounds:
        row, column = divmod(int(number), 2 * self.rows)
        west, north = column * self.size_deg - 180, 90 - row * self.size_deg
        return Bounds(west, north - self.size_deg, west + self.size_deg, north)

    def areas(self, numbers: Integers) -> Areas:
        row, column = np.divmod(numbers, 2 * self.rows)
        west, north = column * self.size_deg - 180, 90 - row * self.size_deg
        east, south = west + self.size_deg, north - self.size_deg
        return Areas("cells", west, south, east, north, self.size_deg)

    def around(self, numbers: Integers) -> Integers:
        """These tiles and the eight neighbours of each, in order."""
        row, column = np.divmod(np.unique(numbers)[:, None, None], 2 * self.rows)
        steps = np.arange(-1, 2)
        rows = np.clip(row + steps[:, None], 0, self.rows - 1)
        return np.unique(rows * 2 * self.rows + (column + steps) % (2 * self.rows))


def members_by_number(numbers: Integers) -> Iterator[tuple[int, Integers]]:
    """Each number that occurs, in order, with the positions at which it does."""
    return ((int(numbers[members[0]]), members) for members in groups(numbers))


def cell_centres(box: Bounds, across: int) -> tuple[Floats, Floats]:
    """Longitudes and latitudes of the centres of a box's across × across cells."""
    steps = (np.arange(across) + 0.5) / across
    latitude = box.south + steps * (box.north - box.south)
    return np.tile(box.west + steps * box.width, across), np.repeat(latitude, across)
