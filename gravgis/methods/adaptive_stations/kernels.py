"""The adaptive covariance, and each patch's collocation with it, compiled.

Points come as rows of (x, y, z in km, height, depth, value, stated noise variance). A `setting`
is a row of the model's numbers, in the order of the constants below.
"""

import math
from typing import Any

import numpy as np

from gravgis.collocation.lanes import WIDTH, at_most, load, spread, sqrt, store
from gravgis.collocation.panels import extend_factor, project, whiten
from gravgis.geodesy.masses import ROCK_KG_M3, SEA_WATER_KG_M3
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import inlined, kernel

HEIGHT, DEPTH, VALUE, STATED = 3, 4, 5, 6
LONG, LONG_RATE, SHORT, SHORT_RATE, RELIEF_RATE, SLOPE, NOISE = range(7)
HEIGHT_GAIN, DEPTH_GAIN, STRETCH, SHEAR = range(7, 11)
SETTING_SIZE = 11
WATER_SHARE = 1 - SEA_WATER_KG_M3 / ROCK_KG_M3
_RELIEF = 3
_ABSENT = 1e30  # The noise of the padding that fills a patch to a whole panel.


@inlined
def _decay(x: Any) -> Any:
    """exp(-x) to 1e-13, as the 64th power of a Taylor series."""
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
def fill(
    rows: Floats, count: int, columns: Floats, at: int, setting: Floats, level: float, panel: Floats
) -> None:
    """Covariances of `count` placed points with WIDTH others. `level` is the mean's variance."""
    east, north, up = load(columns, 0, at), load(columns, 1, at), load(columns, 2, at)
    relief = load(columns, _RELIEF, at)
    long, long_rate, short = setting[LONG], setting[LONG_RATE], setting[SHORT]
    short_rate2, relief_rate2 = setting[SHORT_RATE] ** 2, setting[RELIEF_RATE] ** 2
    tilt = relief * setting[SLOPE]
    for i in range(count):
        x, y, z, rise = east - rows[0, i], north - rows[1, i], up - rows[2, i], relief - rows[3, i]
        square = x * x + y * y + z * z
        far = sqrt(square) * long_rate
        close = sqrt(square * short_rate2 + rise * rise * relief_rate2)
        smooth = (far * long + long) * _decay(far)
        store(panel, i, 0, smooth + short * _decay(close) + (tilt * rows[_RELIEF, i] + level))


@kernel
def set_frame(centre: Floats, setting: Floats, frame: Floats) -> None:
    """Rows 0 to 2: the axes at a centre, stretched by the anisotropy. Row 3: the centre."""
    across = math.hypot(centre[0], centre[1])
    length = math.hypot(across, centre[2])
    cos_lon, sin_lon = (centre[0] / across, centre[1] / across) if across else (1.0, 0.0)
    east = (-sin_lon, cos_lon, 0.0)
    north = (-centre[2] / length * cos_lon, -centre[2] / length * sin_lon, across / length)
    stretch, shear = setting[STRETCH], setting[SHEAR]
    mean = math.sqrt(1 + stretch * stretch + shear * shear)
    for k in range(3):
        frame[0, k] = (mean + stretch) * east[k] + shear * north[k]
        frame[1, k] = shear * east[k] + (mean - stretch) * north[k]
        frame[2, k], frame[3, k] = centre[k] / length, centre[k]


@inlined
def _place(points: Floats, i: int, frame: Floats, placed: Floats, at: int) -> None:
    x, y, z = points[i, 0] - frame[3, 0], points[i, 1] - frame[3, 1], points[i, 2] - frame[3, 2]
    for axis in range(3):
        placed[axis, at] = frame[axis, 0] * x + frame[axis, 1] * y + frame[axis, 2] * z


@kernel
def _factorise(
    stations: Floats,
    members: Integers,
    setting: Floats,
    frame: Floats,
    placed: Floats,
    factor: Floats,
    panel: Floats,
    whitened: Floats,
) -> tuple[int, float, float, float, float]:
    """Give a patch's padded size, mean value, mean relief, greatest depth and mean's variance."""
    count, mean, base, deepest = 0, 0.0, 0.0, 0.0
    for i in members:
        if i >= 0:
            _place(stations, i, frame, placed, count)
            height, depth = stations[i, HEIGHT], stations[i, DEPTH]
            value = stations[i, VALUE] - setting[HEIGHT_GAIN] * height - setting[DEPTH_GAIN] * depth
            placed[_RELIEF, count], whitened[count] = height - WATER_SHARE * depth, value
            mean += value
            base += placed[_RELIEF, count]
            deepest = max(deepest, depth)
            count += 1
    size, mean, base = -(-count // WIDTH) * WIDTH, mean / count, base / count
    for k in range(size):
        whitened[k] = whitened[k] - mean if k < count else 0.0
        placed[_RELIEF, k] = placed[_RELIEF, k] - base if k < count else 0.0
    level = 4 * (setting[LONG] + setting[SHORT])
    least = 1e-12 * level
    for start in range(0, size, WIDTH):
        fill(placed, start + WIDTH, placed, start, setting, level, panel)
        for k in range(start, start + WIDTH):
            noise = stations[members[k], STATED] + setting[NOISE] if k < count else _ABSENT
            panel[k, k - start] += noise + least
        extend_factor(factor, panel, start, least)
    for k in range(size):
        rest = whitened[k]
        for j in range(k):
            rest -= factor[k, j] * whitened[j]
        whitened[k] = rest * factor[k, k]
    return size, mean, base, deepest, level


@kernel
def _leave_out(factor: Floats, whitened: Floats, size: int, panel: Floats, sums: Floats) -> None:
    """Each station's leave-one-out residual and its variance, into rows 0 and 1 of `sums`."""
    for start in range(0, size, WIDTH):
        for k in range(start, size):
            store(panel, k, 0, spread(0.0))
        for lane in range(WIDTH):
            panel[start + lane, lane] = 1.0
        whiten(factor, panel, start, size)
        project(panel, whitened, start, size, sums, start)
    for k in range(size):
        sums[1, k] = 1 / sums[1, k]
        sums[0, k] *= sums[1, k]


@kernel
def _aligned(rows: int, columns: int) -> Floats:
    """Zeros that start on a cache line: a load across two lines takes twice as long."""
    block = np.zeros(rows * columns + 8)
    skip = (-np.int64(block.ctypes.data) // 8) % 8
    return block[skip : skip + rows * columns].reshape(rows, columns)


@kernel
def residuals(
    stations: Floats, balls: Floats, members: Integers, settings: Floats, found: Floats
) -> None:
    """Residuals and variances of each patch's stations: from those before, and from all others."""
    most = members.shape[1]
    frame, placed, sums = np.empty((4, 3)), _aligned(4, most), _aligned(2, most)
    factor, panel, whitened = _aligned(most, most), _aligned(most, WIDTH), np.empty(most)
    for p in range(len(balls)):
        set_frame(balls[p], settings[p], frame)
        size = _factorise(
            stations, members[p], settings[p], frame, placed, factor, panel, whitened
        )[0]
        for k in range(size):
            found[0, p, k], found[1, p, k] = whitened[k] / factor[k, k], 1 / factor[k, k] ** 2
        if len(found) > 2:
            _leave_out(factor, whitened, size, panel, sums)
            for k in range(size):
                found[2, p, k], found[3, p, k] = sums[0, k], sums[1, k]


@kernel
def predict(
    stations: Floats,
    balls: Floats,
    members: Integers,
    settings: Floats,
    starts: Integers,
    chosen: Integers,
    targets: Floats,
    left_out: Integers,
    totals: Floats,
) -> None:
    """Add each patch's weight, and weighted estimate, variance and noise, to its targets' totals.

    `left_out` is empty, or names for each target the station that it is.
    """
    most = members.shape[1]
    frame, placed, own = np.empty((4, 3)), _aligned(4, most), _aligned(2, most)
    factor, panel, whitened = _aligned(most, most), _aligned(most, WIDTH), np.empty(most)
    batch, sums, scales = _aligned(5, WIDTH), _aligned(2, WIDTH), _aligned(2, WIDTH)
    surprise = np.empty(most)
    for p in range(len(balls)):
        setting, row, radius2 = settings[p], members[p], balls[p, 3] ** 2
        set_frame(balls[p], setting, frame)
        size, mean, base, deepest, level = _factorise(
            stations, row, setting, frame, placed, factor, panel, whitened
        )
        _leave_out(factor, whitened, size, panel, own)
        count = 0
        while count < size and row[count] >= 0:
            surprise[count] = own[0, count] ** 2 / own[1, count]
            count += 1
        for first in range(starts[p], starts[p + 1], WIDTH):
            lanes = min(WIDTH, starts[p + 1] - first)
            for lane in range(lanes):
                t = chosen[first + lane]
                _place(targets, t, frame, batch, lane)
                height, depth = targets[t, HEIGHT], min(targets[t, DEPTH], 1.5 * deepest)
                batch[_RELIEF, lane] = height - WATER_SHARE * depth - base
                batch[4, lane] = mean + setting[HEIGHT_GAIN] * height + setting[DEPTH_GAIN] * depth
            fill(placed, size, batch, 0, setting, level, panel)
            whiten(factor, panel, size - size, size)
            project(panel, whitened, size - size, size, sums, size - size)
            for lane in range(lanes):
                t = chosen[first + lane]
                prior = setting[LONG] + setting[SHORT] + level
                prior += setting[SLOPE] * batch[_RELIEF, lane] ** 2
                estimate, variance = batch[4, lane] + sums[0, lane], prior - sums[1, lane]
                total, weights = 3.0, 3.0
                for k in range(count):
                    if len(left_out) and row[k] == left_out[t]:
                        estimate = stations[row[k], VALUE] - own[0, k]
                        variance = own[1, k] - setting[NOISE] - stations[row[k], STATED]
                    else:
                        total += surprise[k]
                        weights += 1
                square = 0.0
                for axis in range(3):
                    square += (targets[t, axis] - balls[p, axis]) ** 2
                weight = (1 - square / radius2) ** 2
                totals[t, 0] += weight
                totals[t, 1] += weight * estimate
                totals[t, 2] += weight * max(variance, 0.0) * total / weights
                totals[t, 3] += weight * setting[NOISE] * total / weights


@kernel
def fill_matrix(rows: Floats, columns: Floats, setting: Floats, found: Floats) -> None:
    """Covariances of any number of placed points with whole panels of others."""
    panel = _aligned(len(found), np.int64(WIDTH))
    for at in range(0, found.shape[1], WIDTH):
        fill(rows, len(found), columns, at, setting, 0.0, panel)
        for i in range(len(found)):
            store(found, i, at, load(panel, i, 0))
