"""Each patch's predictions and errors, weighted for blending. Compiled.

A row of `totals` gathers a point's weight, and its weighted estimate, error variance, estimated
noise variance and stated noise variance.
"""

from typing import Any

import numpy as np

from gravgis.collocation.lanes import WIDTH, at_most, load, spread, store
from gravgis.collocation.panels import aligned, invert_panel, project, whiten
from gravgis.methods.adaptive_stations.system import (
    DEPTH,
    DEPTH_GAIN,
    HEIGHT,
    HEIGHT_GAIN,
    NOISE,
    RELIEF,
    SLOPE,
    STATED,
    VALUE,
    WATER_SHARE,
    factorise,
    fill,
    gather,
    place,
    set_frame,
    signal_variance,
)
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import inlined, kernel

_DEEPER = 1.5  # Depth is not trusted further beyond that under the patch's stations.
# The widening's constants were chosen for the best predictive density of withheld stations, at
# random and in gaps, over land, ship and dense simulated surveys together.
_REACH = 0.6
_RELIEF_M_KM = 50.0
_MOST_SURPRISE = 12.0
_PATCH_WEIGHT = 0.6
_HEAVY_TAILS = 1.17
_GAP_RATIO = 6.0
_GAP_DOUBT = 0.22


@inlined
def _nearness(east_km: Any, north_km: Any, rise_m: Any, reach_km2: float) -> Any:
    """How much a station's residual says of the error at a point."""
    square = east_km * east_km + north_km * north_km + rise_m * rise_m * _RELIEF_M_KM**-2
    weight = reach_km2 / (reach_km2 + square)
    return weight * weight


@inlined
def _widening(surprised: Any, near: Any, remoteness: Any, patch_scale: float) -> Any:
    """The factor on a formal variance: the mean squared standardised residual close by.

    `remoteness` is that variance over a station's. A gap may hide what its rim does not show, so
    shares of the patch's and the whole survey's variance are added there.
    """
    seen = _HEAVY_TAILS * (surprised + _PATCH_WEIGHT) / (near + _PATCH_WEIGHT)
    return seen + remoteness / (remoteness + _GAP_RATIO) * (_GAP_DOUBT * (1 + 1 / patch_scale))


@inlined
def _add(totals: Floats, t: int, weight: float, terms: tuple[float, float, float, float]) -> None:
    totals[t, 0] += weight
    for k in range(4):
        totals[t, k + 1] += weight * terms[k]


@inlined
def _weight(points: Floats, t: int, ball: Floats) -> float:
    x, y, z = points[t, 0] - ball[0], points[t, 1] - ball[1], points[t, 2] - ball[2]
    return float((1 - (x * x + y * y + z * z) / ball[3] ** 2) ** 2 + 1e-30)


@kernel
def predict(
    stations: Floats,
    balls: Floats,
    members: Integers,
    settings: Floats,
    scales: Floats,
    starts: Integers,
    chosen: Integers,
    targets: Floats,
    totals: Floats,
) -> None:
    """Add every patch's share to its targets, `chosen[starts[p] : starts[p + 1]]`."""
    most, width, top = members.shape[1], np.intp(WIDTH), np.intp(0)
    frame, own, placed = np.empty((4, 3)), aligned(STATED + 1, most), aligned(STATED + 1, most)
    factor, panel, whitened = aligned(most, most), aligned(most, width), np.empty(most)
    batch, sums = aligned(STATED + 1, width), aligned(STATED + 1, most)
    surprise = np.empty(most)
    for p in range(len(balls)):
        setting, ball = settings[p], balls[p]
        count, base, deepest = gather(stations, members[p], own)
        set_frame(ball, setting, frame)
        size, mean = factorise(
            own, count, base, setting, 1.0, frame, placed, factor, panel, whitened
        )
        for start in range(0, size, WIDTH):
            invert_panel(factor, panel, start, size)
            project(panel, whitened, start, size, sums, start)
        precision = 0.0
        for k in range(count):
            surprise[k] = min(sums[0, k] ** 2 / sums[1, k], _MOST_SURPRISE)
            precision += sums[1, k] / count
        level, reach = signal_variance(setting), (_REACH * ball[3]) ** 2
        for first in range(starts[p], starts[p + 1], WIDTH):
            lanes = min(WIDTH, starts[p + 1] - first)
            for lane in range(lanes):
                t = chosen[first + lane]
                for k in range(DEPTH + 1):
                    batch[k, lane] = targets[t, k]
            height, depth = (
                load(batch, HEIGHT, 0),
                at_most(load(batch, DEPTH, 0), _DEEPER * deepest),
            )
            known = height * setting[HEIGHT_GAIN] + depth * setting[DEPTH_GAIN] + mean
            relief = height - WATER_SHARE * depth - base
            place(batch, top, frame, batch)
            store(batch, RELIEF, 0, relief)
            fill(placed, size, batch, top, setting, level, panel)
            whiten(factor, panel, top, size)
            project(panel, whitened, top, size, sums, top)
            near = surprised = stated = spread(0.0)
            for k in range(count):
                x, y = load(batch, 0, 0) - placed[0, k], load(batch, 1, 0) - placed[1, k]
                weight = _nearness(x, y, relief - placed[RELIEF, k], reach)
                near += weight
                surprised += weight * surprise[k]
                stated += weight * own[STATED, k]
            variance = 2 * level + relief * relief * setting[SLOPE] - load(sums, 1, 0)
            scale = _widening(surprised, near, variance * precision, scales[p])
            store(sums, 0, 0, load(sums, 0, 0) + known)
            store(sums, 1, 0, variance * scale)
            store(sums, 2, 0, scale * setting[NOISE])
            store(sums, 3, 0, stated / near)
            for lane in range(lanes):
                t = chosen[first + lane]
                terms = sums[0, lane], max(sums[1, lane], 0.0), sums[2, lane], sums[3, lane]
                _add(totals, t, _weight(targets, t, ball), terms)


@kernel
def leave_out(
    stations: Floats,
    balls: Floats,
    members: Integers,
    settings: Floats,
    scales: Floats,
    starts: Integers,
    chosen: Integers,
    which: Integers,
    totals: Floats,
) -> None:
    """As `predict`, for the stations `which`, each from the others. Its error is blind to it too."""
    most, width = members.shape[1], np.intp(WIDTH)
    frame, own, placed = np.empty((4, 3)), aligned(STATED + 1, most), aligned(STATED + 1, most)
    factor, panel, whitened = aligned(most, most), aligned(most, width), np.empty(most)
    root, sums, shared = aligned(most, most), aligned(np.intp(2), most), aligned(np.intp(1), most)
    for p in range(len(balls)):
        setting, ball = settings[p], balls[p]
        count, base, _ = gather(stations, members[p], own)
        set_frame(ball, setting, frame)
        size, _ = factorise(own, count, base, setting, 1.0, frame, placed, factor, panel, whitened)
        for start in range(0, size, WIDTH):
            invert_panel(factor, panel, start, size)
            project(panel, whitened, start, size, sums, start)
            for k in range(start, size):
                store(root, k, start, load(panel, k, 0))
        precision, reach = 0.0, (_REACH * ball[3]) ** 2
        for k in range(count):
            precision += sums[1, k] / count
        for t in chosen[starts[p] : starts[p + 1]]:
            i = 0
            while i < count and members[p, i] != which[t]:
                i += 1
            if i == count:
                continue
            for start in range(0, size, WIDTH):
                row = spread(0.0)
                for k in range(max(i, start), size):
                    row += root[k, i] * load(root, k, start)
                store(shared, 0, start, row)
            whole, near, surprised = 1 / sums[1, i], 0.0, 0.0
            residual, here = sums[0, i] * whole, placed[:, i]
            for k in range(count):
                # The other stations' residuals, once this one is out of the system.
                left = max(sums[1, k] - shared[0, k] ** 2 * whole, 1e-300)
                surprise = min((sums[0, k] - shared[0, k] * residual) ** 2 / left, _MOST_SURPRISE)
                rise = placed[RELIEF, k] - here[RELIEF]
                weight = _nearness(placed[0, k] - here[0], placed[1, k] - here[1], rise, reach)
                near += weight * (k != i)
                surprised += weight * (k != i) * surprise
            variance = max(whole - setting[NOISE] - own[STATED, i], 0.0)
            scale = _widening(surprised, near, variance * precision, scales[p])
            estimate = own[VALUE, i] - residual
            terms = estimate, variance * scale, setting[NOISE] * scale, own[STATED, i]
            _add(totals, t, _weight(stations, which[t], ball), terms)
