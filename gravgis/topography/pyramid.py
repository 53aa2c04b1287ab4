"""A DEM at every scale, made as it is asked for, so that it may be larger than memory.

A block of level n has 2ⁿ cells on a side. Rows and columns count from the DEM's corner at every
level, and a window may run off the DEM, or round the Earth.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from gravgis.areas.grids import Window
from gravgis.areas.rasters import Raster
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import InputError
from gravgis.topography.moments import CHANNELS, blocks_of_cells, merged

FIRST_KEPT_LEVEL = 3
"""Finer levels would outweigh the DEM itself, and are made from its cells at each use."""
_READ_CELLS = 512
_SMALLEST_TILE = 8
_TILES_KEPT = 512
_EARTHLY_HEIGHTS_M = (-11_500.0, 9_500.0)


class Pyramid:
    def __init__(self, dem: Raster) -> None:
        self.dem, self.grid = dem, dem.grid
        self._tiles: dict[int, Callable[[int, int], Floats | None]] = {}

    def heights(self, window: Window) -> Floats:
        """The DEM's own cells, with NaN for no data."""
        heights = np.full((window.height, window.width), np.nan, np.float32)
        for source, target in self._pieces(window):
            heights[target.slices] = self.dem.read(source)
        lowest, highest = _EARTHLY_HEIGHTS_M
        if (strange := (heights < lowest) | (heights > highest)).any():
            raise InputError(
                f"{self.dem.name} holds the elevation {heights[strange][0]:g}: "
                "give a DEM in metres, with its no-data value declared."
            )
        return heights

    def blocks(self, level: int, window: Window) -> Floats:
        """The moments of a window of blocks."""
        if level < FIRST_KEPT_LEVEL:
            return blocks_of_cells(self.heights(scaled(window, 2**level)), 2**level)
        side = _tile_side(level)
        if level not in self._tiles:
            kept = _TILES_KEPT << min(level - FIRST_KEPT_LEVEL, 4)
            self._tiles[level] = functools.lru_cache(kept)(functools.partial(self._tile, level))
        top, left = window.row // side, window.column // side
        blocks = np.zeros((window.height, window.width, CHANNELS), np.float32)
        for row in range(top, (window.row + window.height - 1) // side + 1):
            for column in range(left, (window.column + window.width - 1) // side + 1):
                if (tile := self._tiles[level](row, column)) is not None:
                    place = Window(row * side, column * side, side, side)
                    blocks[_shared(place, window).slices] = tile[_shared(window, place).slices]
        return blocks

    def _tile(self, level: int, row: int, column: int) -> Floats | None:
        window = scaled(Window(row, column, 1, 1), _tile_side(level))
        cells = scaled(window, 2**level)
        if not any(self._pieces(cells)):
            return None
        if level == FIRST_KEPT_LEVEL:
            return blocks_of_cells(self.heights(cells), 2**level)
        return merged(self.blocks(level - 1, scaled(window, 2)))

    def _pieces(self, window: Window) -> Iterator[tuple[Window, Window]]:
        """The parts of a window that lie on the DEM: their places there, and in the window."""
        height, width = self.grid.shape
        last = (window.column + window.width - 1) // width
        for turn in range(window.column // width, last + 1) if self.grid.wraps else [0]:
            whole = Window(0, turn * width, height, width)
            source = _shared(window, whole)
            if source.height > 0 and source.width > 0:
                yield source, _shared(whole, window)


def scaled(window: Window, factor: int) -> Window:
    """The same ground in cells so many times finer."""
    return Window(*(factor * number for number in window))


def _tile_side(level: int) -> int:
    return max(_READ_CELLS >> level, _SMALLEST_TILE)


def _shared(window: Window, frame: Window) -> Window:
    """The part of a window inside a frame, counted from the frame's corner."""
    top, left = max(window.row, frame.row), max(window.column, frame.column)
    bottom = min(window.row + window.height, frame.row + frame.height)
    right = min(window.column + window.width, frame.column + frame.width)
    return Window(top - frame.row, left - frame.column, bottom - top, right - left)
