"""Each patch's robust likelihood, as a gradient and an information matrix. Compiled.

The likelihood is that of each station given those before it, with Student's t in place of the
normal distribution, and with a scale of its own for each patch.
"""

import numpy as np

from gravgis.collocation.lanes import WIDTH
from gravgis.collocation.panels import aligned
from gravgis.methods.adaptive_stations.system import STATED, factorise, gather, set_frame
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.compiled import kernel

STEP = 1e-3
"""How far each varied setting lies from the first."""
_FREEDOM = 8.0
_SCALE_PRIOR = 1.0  # How many stations the survey's own scale counts for in a patch.


@kernel
def _rescaled(own: Floats, count: int, factor: Floats, whitened: Floats, solved_at: float) -> float:
    """The scale that suits a patch's residuals. Stated noise takes no part in it."""
    scale = solved_at
    for _ in range(5):
        total = weight = _SCALE_PRIOR
        for k in range(1, count):
            variance = 1 / factor[k, k] ** 2
            signal = scale * max(variance - own[STATED, k] / solved_at, 1e-9 * variance)
            whole = signal + own[STATED, k]
            square, share = whitened[k] ** 2 * variance, signal / whole
            total += share * scale * (_FREEDOM + 1) * square / (_FREEDOM * whole + square)
            weight += share
        scale = total / weight
    return scale


@kernel
def score(
    stations: Floats,
    balls: Floats,
    members: Integers,
    settings: Floats,
    scales: Floats,
    normals: Floats,
) -> None:
    """Write each patch's scale, and its information matrix with two more columns.

    Those are the gradient, and how the logarithm of a residual's variance moves on average.
    """
    most, varied = members.shape[1], len(settings) - 1
    frame, own, placed = np.empty((4, 3)), aligned(STATED + 1, most), aligned(STATED + 1, most)
    factor, panel, whitened = aligned(most, most), aligned(most, np.intp(WIDTH)), np.empty(most)
    errors, roots = np.empty((varied + 1, most)), np.empty((varied + 1, most))
    for p in range(len(balls)):
        count, base, _ = gather(stations, members[p], own)
        stated = 0.0
        for k in range(count):
            stated += own[STATED, k]
        scale = solved_at = 1.0
        # Stated noise makes the solution depend on the scale, so that is settled first.
        for turn in range(-2 if stated else 0, varied + 1):
            j = max(turn, 0)
            solved_at = scale if turn <= 0 else solved_at
            set_frame(balls[p], settings[j], frame)
            factorise(
                own, count, base, settings[j], solved_at, frame, placed, factor, panel, whitened
            )
            if turn < 0 or (turn == 0 and not stated):
                scale = _rescaled(own, count, factor, whitened, solved_at)
            for k in range(count):
                errors[j, k], roots[j, k] = whitened[k] / factor[k, k], factor[k, k]
        scales[p] = scale
        _accumulate(errors, roots, count, scale, normals[p])


@kernel
def _accumulate(errors: Floats, roots: Floats, count: int, scale: float, normal: Floats) -> None:
    """From residuals and their reciprocal deviations under each setting; overwrites both."""
    varied = len(errors) - 1
    for j in range(1, varied + 1):
        mean = 0.0
        for k in range(1, count):
            errors[j, k] = (errors[j, k] - errors[0, k]) * roots[0, k] / STEP
            roots[j, k] = 2 * (roots[0, k] / roots[j, k] - 1) / STEP
            mean += roots[j, k] / (count - 1)
        normal[j - 1, varied + 1] = mean
        for k in range(1, count):
            roots[j, k] -= mean  # What all variances share belongs to the patch's scale.
    for k in range(1, count):
        errors[0, k] *= roots[0, k]
        roots[0, k] = (_FREEDOM + 1) / (_FREEDOM * scale + errors[0, k] ** 2)
    for i in range(1, varied + 1):
        gradient = 0.0
        for k in range(1, count):
            pull = roots[0, k] * errors[0, k]
            gradient += errors[i, k] * pull - roots[i, k] * pull * errors[0, k] / 2
        normal[i - 1, varied] = gradient
        for j in range(1, i + 1):
            total = 0.0
            for k in range(1, count):
                total += roots[0, k] * errors[i, k] * errors[j, k]
                total += roots[i, k] * roots[j, k] * (_FREEDOM / (2 * _FREEDOM + 6))
            normal[i - 1, j - 1] = normal[j - 1, i - 1] = total
