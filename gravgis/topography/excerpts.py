"""As much of a pyramid as a group of neighbouring points needs: fine near them, coarse beyond."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gravgis.areas.grids import GridSpec, Window
from gravgis.runtime.arrays import Floats
from gravgis.topography.block_choice import FURTHEST_SIDES
from gravgis.topography.block_sum import add_blocks
from gravgis.topography.frames import Frames
from gravgis.topography.inner_zone import add_inner_zones, surface_heights
from gravgis.topography.moments import CHANNELS, blocks_of_cells, merged
from gravgis.topography.pyramid import FIRST_KEPT_LEVEL, Pyramid, scaled
from gravgis.topography.sums import TOTALS

PIXEL_DECIMALS = 6
"""Positions are rounded, so that one on a cell's edge falls on the same side in any excerpt."""
# A block is used only if its parent is split, and so lies within this many of its own sides.
_MARGIN_SIDES = 2 * FURTHEST_SIDES + 3
_LEVELS_ABOVE = 3
_LEAST_MARGIN_CELLS = 6


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Holds no open file, so it can be sent to another machine."""

    grid: GridSpec
    window: Window
    heights: Floats
    kept: list[tuple[Window, Floats]]
    """Blocks from the first kept level up to one whose window holds the whole radius."""

    @classmethod
    def around(
        cls, pyramid: Pyramid, longitude: Floats, latitude: Floats, radius_m: float
    ) -> "Excerpt":
        frames = outermost_frames(pyramid.grid, longitude, latitude)
        windows = []
        level, margin_m = FIRST_KEPT_LEVEL - 1, 0.0
        while margin_m < radius_m:
            margin_m = _MARGIN_SIDES * 2**level * float(frames.longest_side_m.max())
            reach = frames.reach(min(margin_m, radius_m)).max(axis=0) + _LEAST_MARGIN_CELLS
            aligned = _LEVELS_ABOVE if margin_m >= radius_m else 0
            windows.append(scaled(window_holding(frames, reach, level + aligned), 2**aligned))
            level += 1
        cells = scaled(windows[0], 2 ** (FIRST_KEPT_LEVEL - 1))
        kept = [(w, pyramid.blocks(n, w)) for n, w in enumerate(windows[1:], FIRST_KEPT_LEVEL)]
        return cls(pyramid.grid, cells, pyramid.heights(cells), kept)

    def surface_at(self, frames: Frames) -> Floats:
        """The interpolated DEM under the points."""
        return surface_heights(self.heights, *self.pixels(frames))

    def pixels(self, frames: Frames) -> tuple[Floats, Floats]:
        """Columns and rows in this excerpt's cells. A point on the DEM's rim is inside it."""
        column, row = np.round(frames.column, PIXEL_DECIMALS), np.round(frames.row, PIXEL_DECIMALS)
        column = np.where(column == self.grid.width, column - 1e-6, column)
        row = np.where(row == self.grid.height, row - 1e-6, row)
        return column - self.window.column, row - self.window.row

    def totals(self, sites: Any, smooth: Floats, sag: float) -> Floats:
        """Each site's sums, as `sums` lists them."""
        layers = []
        for level in range(1, FIRST_KEPT_LEVEL):
            window = Window(*(number >> level for number in self.window))
            layers.append((window, blocks_of_cells(self.heights, 2**level)))
        layers += self.kept
        for _ in range(_LEVELS_ABOVE):
            window, children = layers[-1]
            layers.append((Window(*(number >> 1 for number in window)), merged(children)))
        starts = np.cumsum([0, 0] + [window.height * window.width for window, _ in layers[:-1]])
        levels = np.c_[[self.window, *(window for window, _ in layers)], starts].astype(np.int64)
        blocks = np.concatenate([layer.reshape(-1, CHANNELS) for _, layer in layers])
        totals = np.zeros((len(sites), TOTALS))
        add_inner_zones(totals, sites, self.heights, smooth, sag)
        add_blocks(totals, sites, (self.heights, blocks, np.ascontiguousarray(levels)), smooth, sag)
        return totals


def outermost_frames(grid: GridSpec, longitude: Floats, latitude: Floats) -> Frames:
    """The frames of the points that lie furthest in each of the grid's directions."""
    pixels = np.array(grid.to_pixel(longitude, latitude))
    outermost = np.r_[pixels.argmin(axis=1), pixels.argmax(axis=1)]
    return Frames.at(grid, longitude[outermost], latitude[outermost])


def window_holding(frames: Frames, reach: Floats, level: int) -> Window:
    """A level's blocks within so many columns and rows of the points."""
    side = 2**level
    left = math.floor((frames.column.min() - reach[0]) / side)
    top = math.floor((frames.row.min() - reach[1]) / side)
    right = math.floor((frames.column.max() + reach[0]) / side) + 1
    bottom = math.floor((frames.row.max() + reach[1]) / side) + 1
    return Window(top, left, bottom - top, right - left)
