"""The adaptive covariance, and one patch's factorised system, compiled.

Points come as rows of (x, y, z in km, height, depth, value, stated noise variance), and the
model's numbers as a `setting`. Both are indexed by the constants below.
"""

import math
from typing import Any

import numpy as np

from gravgis.collocation.lanes import WIDTH, at_most, load, spread, sqrt, store
from gravgis.collocation.panels import aligned, extend_factor, whiten_vector
from gravgis.geodesy.masses import ROCK_KG_M3, SEA_WATER_KG_M3
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import inlined, kernel

HEIGHT, DEPTH, VALUE, STATED = 3, 4, 5, 6
SMOOTH, SOURCE_KM, SMOOTH_RELIEF, ROUGH, ROUGH_KM, ROUGH_RELIEF, SLOPE, NOISE = range(8)
HEIGHT_GAIN, DEPTH_GAIN, STRETCH, SHEAR = range(8, 12)
RELIEF = 3
"""The row of placed points that follows east, north and up."""
REGIONAL_KM = 1000.0
WATER_SHARE = 1 - SEA_WATER_KG_M3 / ROCK_KG_M3
_ABSENT = 1e30  # The noise of the padding that fills a patch to a whole panel.


@inlined
def _decay(x: Any) -> Any:
    """exp(-x) to 1e-14, as the 64th power of a Taylor series."""
    t = at_most(x, 40.0) * (-1 / 64)
    y = (t * (1 / 40320) + 1 / 5040) * t + 1 / 720
    y = (((((y * t + 1 / 120) * t + 1 / 24) * t + 1 / 6) * t + 1 / 2) * t + 1) * t + 1
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@kernel
def signal_variance(setting: Floats) -> float:
    return float(setting[SMOOTH] * REGIONAL_KM + setting[ROUGH] * setting[ROUGH_KM])


@kernel
def fill(
    rows: Floats, count: int, columns: Floats, at: int, setting: Floats, level: float, panel: Floats
) -> None:
    """Covariances of `count` placed points with WIDTH others. `level` is the mean's variance."""
    east, north, up = load(columns, 0, at), load(columns, 1, at), load(columns, 2, at)
    relief = load(columns, RELIEF, at)
    smooth, source = setting[SMOOTH] * REGIONAL_KM, setting[SOURCE_KM]
    rough, rate = setting[ROUGH] * setting[ROUGH_KM], 1 / setting[ROUGH_KM]
    smooth_relief, rough_relief = setting[SMOOTH_RELIEF] ** -2, setting[ROUGH_RELIEF] ** -2
    tilt = relief * setting[SLOPE]
    for i in range(count):
        x, y, z = east - rows[0, i], north - rows[1, i], up - rows[2, i]
        rise = relief - rows[RELIEF, i]
        square, rise = x * x + y * y + z * z, rise * rise
        far = (sqrt(square + source * source + rise * smooth_relief) - source) * (1 / REGIONAL_KM)
        close = sqrt(square + rise * rough_relief) * rate
        linear = tilt * rows[RELIEF, i] + level
        store(panel, i, 0, linear + smooth * _decay(far) + rough * _decay(close))


@kernel
def fill_matrix(rows: Floats, columns: Floats, setting: Floats, found: Floats) -> None:
    """Covariances of any number of placed points with whole panels of others."""
    panel = aligned(len(found), np.intp(WIDTH))
    for at in range(0, found.shape[1], WIDTH):
        fill(rows, len(found), columns, at, setting, 0.0, panel)
        for i in range(len(found)):
            store(found, i, at, load(panel, i, 0))


@kernel
def set_frame(ball: Floats, setting: Floats, frame: Floats) -> None:
    """Rows 0 to 2: the axes at a patch's centre, under the anisotropy. Row 3: the centre."""
    across = math.sqrt(ball[0] ** 2 + ball[1] ** 2)
    length = math.sqrt(across**2 + ball[2] ** 2)
    cos_lon, sin_lon = (ball[0] / across, ball[1] / across) if across else (1.0, 0.0)
    east = (-sin_lon, cos_lon, 0.0)
    north = (-ball[2] / length * cos_lon, -ball[2] / length * sin_lon, across / length)
    stretch, shear = setting[STRETCH], setting[SHEAR]
    mean = math.sqrt(1 + stretch * stretch + shear * shear)  # It keeps areas unchanged.
    for k in range(3):
        frame[0, k] = (mean + stretch) * east[k] + shear * north[k]
        frame[1, k] = shear * east[k] + (mean - stretch) * north[k]
        frame[2, k], frame[3, k] = ball[k] / length, ball[k]


@inlined
def place(points: Floats, at: int, frame: Floats, placed: Floats) -> None:
    """Turn WIDTH points, held as columns of x, y and z, into a frame."""
    x, y = load(points, 0, at) - frame[3, 0], load(points, 1, at) - frame[3, 1]
    z = load(points, 2, at) - frame[3, 2]
    for axis in range(3):
        store(placed, axis, at, frame[axis, 0] * x + frame[axis, 1] * y + frame[axis, 2] * z)


@kernel
def gather(stations: Floats, members: Integers, own: Floats) -> tuple[int, float, float]:
    """Copy a patch's stations into columns. Give their number, mean relief and greatest depth."""
    count, relief, deepest = 0, 0.0, 0.0
    for i in members:
        if i >= 0:
            for k in range(STATED + 1):
                own[k, count] = stations[i, k]
            relief += stations[i, HEIGHT] - WATER_SHARE * stations[i, DEPTH]
            deepest = max(deepest, stations[i, DEPTH])
            count += 1
    return count, relief / count, deepest


@kernel
def factorise(
    own: Floats,
    count: int,
    base_m: float,
    setting: Floats,
    scale: float,
    frame: Floats,
    placed: Floats,
    factor: Floats,
    panel: Floats,
    whitened: Floats,
) -> tuple[int, float]:
    """Solve gathered stations in units of `scale`. Give the padded size and the mean value.

    The unknown constant is carried as a part of the signal as large as the rest of it.
    """
    size, mean = -(-count // WIDTH) * WIDTH, 0.0
    height_gain, depth_gain = setting[HEIGHT_GAIN], setting[DEPTH_GAIN]
    for k in range(count):
        whitened[k] = own[VALUE, k] - height_gain * own[HEIGHT, k] - depth_gain * own[DEPTH, k]
        mean += whitened[k] / count
    for k in range(size):
        whitened[k] = whitened[k] - mean if k < count else 0.0
    level = signal_variance(setting)
    least = 1e-12 * level
    for start in range(0, size, WIDTH):
        place(own, start, frame, placed)
        relief = load(own, HEIGHT, start) - WATER_SHARE * load(own, DEPTH, start)
        store(placed, RELIEF, start, relief - spread(base_m))
        fill(placed, start + WIDTH, placed, start, setting, level, panel)
        for k in range(start, start + WIDTH):
            noise = own[STATED, k] / scale + setting[NOISE] if k < count else _ABSENT
            panel[k, k - start] += noise + least
        extend_factor(factor, panel, start, least)
    whiten_vector(factor, whitened, size)
    return size, mean
