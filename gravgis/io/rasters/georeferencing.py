"""Turns a band north up and west to east, and mends what rounding did to its spacing."""

import math
from dataclasses import replace

import numpy as np
from affine import Affine

from gravgis.areas.grids import Window
from gravgis.io.rasters.band import Band
from gravgis.runtime.arrays import Floats

_SNAP_CELLS = 0.02
_NOISE_CELLS = 1e-4


def north_up(band: Band) -> Band:
    """The same cells with rows from the north and columns from the west, unless it is rotated."""
    t, (height, width) = band.transform, band.shape
    if t.a == t.e == 0:
        swapped = Affine(t.b, 0, t.c, 0, t.d, t.f)

        def read_across(w: Window) -> Floats:
            return np.ascontiguousarray(band.read(Window(w.column, w.row, w.width, w.height)).T)

        return north_up(replace(band, transform=swapped, shape=(width, height), read=read_across))
    mirrored, south_up = t.a < 0, t.e > 0
    if t.b or t.d or not (mirrored or south_up):
        return band

    def read(w: Window) -> Floats:
        row = height - w.row - w.height if south_up else w.row
        column = width - w.column - w.width if mirrored else w.column
        values = band.read(Window(row, column, w.height, w.width))
        return np.ascontiguousarray(values[:: -1 if south_up else 1, :: -1 if mirrored else 1])

    west, north = t.c + mirrored * t.a * width, t.f + south_up * t.e * height
    return replace(band, transform=Affine(abs(t.a), 0, west, 0, -abs(t.e), north), read=read)


def on_the_graticule(band: Band) -> Band:
    """A north-up band in degrees with its intended spacing, and no meridian twice."""
    t, (height, width) = band.transform, band.shape
    (west, across), (north, down) = _snapped(t.c, t.a, width), _snapped(t.f, t.e, height)
    turn = 360 / across
    if width > round(turn) > 0 and abs(turn - round(turn)) < _SNAP_CELLS:
        width = round(turn)
    return replace(band, transform=Affine(across, 0, west, 0, down, north), shape=(height, width))


def _snapped(edge: float, step: float, count: int) -> tuple[float, float]:
    """An axis whose step was meant to be a round number of seconds: 0.0166667 is one minute."""
    seconds = round(abs(step) * 3600)
    meant = math.copysign(seconds / 3600, step)
    if not seconds or (3600 % seconds and seconds % 60):
        return edge, step
    drift = abs(step / meant - 1) * count
    if drift > _SNAP_CELLS and not _is_rounding_of(abs(step), abs(meant)):
        return edge, step
    # A format may be anchored at either end; the other has drifted.
    starts = (edge, edge + (step - meant) * count)
    halves = [2 * start / meant for start in starts]
    nearest = min(halves, key=lambda half: abs(half - round(half)))
    if abs(nearest - round(nearest)) / 2 <= (_SNAP_CELLS if drift > 1e-9 else _NOISE_CELLS):
        return math.copysign(1, step) * round(nearest) * seconds / 7200, meant
    return edge, meant


def _is_rounding_of(step: float, exact: float) -> bool:
    """Whether a number, perhaps in single precision, is another cut to three digits or more."""
    written = np.format_float_positional(np.float32(step))
    if len(written.replace(".", "").strip("0")) < 3 or abs(float(written) / step - 1) > 1e-7:
        return False
    return abs(step - exact) < max(10.0 ** -len(written.partition(".")[2]), 1e-7 * exact)
