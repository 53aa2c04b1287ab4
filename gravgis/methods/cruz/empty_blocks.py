"""Blocks with no data, from the ten nearest predicted ones (Cruz 1982, section 20.1)."""

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.spatial import KDTree

from gravgis.collocation.solver import Collocation
from gravgis.covariances.area_pairs import MeanValues, all_pairs
from gravgis.covariances.models import Tabulated
from gravgis.geodesy.sphere import KM_PER_DEGREE, arc_from_chord_km, cartesian_km
from gravgis.methods.cruz.layout import ACROSS, Layout
from gravgis.methods.cruz.matrices import repaired
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.reporting import progress, record, warn

NEAREST = 10
# The paper's classes of 2° and its table by 0.5°, in sub-blocks.
_CLASS_STEPS, _TABLE_STEPS = 2.0, 0.5


def fill_empty(
    layout: Layout, anomaly: Floats, variance: Floats, empty: Integers, *, refuse: bool
) -> tuple[Floats, Floats] | None:
    """Means and error variances of the empty blocks; None if ten blocks are not known."""
    known = np.flatnonzero(np.isfinite(anomaly))
    if len(known) < NEAREST:
        warn(
            f"Only {len(known)} blocks hold data, and the paper predicts an empty one from ten: "
            "the empty blocks are given a residual of zero, with the whole signal as its error."
        )
        return None
    xyz = cartesian_km(layout.blocks.longitude, layout.blocks.latitude)
    nearest = known[_nearest(xyz[known], xyz[empty])]
    places = xyz.T[:, np.c_[empty, nearest]]
    squares = sum((axis[:, :, None] - axis[:, None]) ** 2 for axis in places)
    distance_km = arc_from_chord_km(np.sqrt(squares))
    covariance = block_covariance(layout, anomaly, float(distance_km.max()) / KM_PER_DEGREE)
    record(block_covariance=covariance)
    subject = "The covariance of the predicted blocks, which fills the empty ones,"
    matrices = repaired(covariance(distance_km), subject, refuse=refuse)
    filled = np.empty((2, len(empty)))
    for index in progress("Empty blocks", range(len(empty)), len(empty)):
        matrix, used = matrices[index], nearest[index]
        solved = Collocation(matrix[1:, 1:] + np.diag(variance[used]), anomaly[used])
        filled[:, index] = np.ravel(solved.predict(matrix[:1, 1:], matrix[0, 0]))
    return filled[0], filled[1]


def block_covariance(layout: Layout, anomaly: Floats, longest_deg: float) -> Tabulated:
    """From all pairs of predicted blocks, laid on an even table by Akima's spline."""
    blocks, step = layout.blocks, layout.step_deg
    area = blocks.area_km2 * np.isfinite(anomaly)
    values = MeanValues(blocks.longitude, blocks.latitude, area, [anomaly])
    # Equal-angle cells crowd near the poles, which would have the shortest classes to themselves.
    class_deg = (_CLASS_STEPS if blocks.kind == "blocks" else ACROSS) * step
    # The spline at one distance depends on the three classes beyond it.
    reach = min(longest_deg + 4 * class_deg, 180.0)
    found = all_pairs(values, class_deg, layout.longitude_step_deg, reach)
    psi_deg = np.arange(0, found.distance_deg[-1], _TABLE_STEPS * step)
    table = Akima1DInterpolator(found.distance_deg, found.covariances[:, 0, 0])(psi_deg)
    # Further than any two known blocks lie apart, nothing supports a correlation.
    distance_km = np.r_[psi_deg, 2 * psi_deg[-1]] * KM_PER_DEGREE
    return Tabulated(tuple(distance_km.tolist()), (*table.tolist(), 0.0))


def _nearest(known_xyz: Floats, wanted_xyz: Floats) -> Integers:
    """Of blocks equally far, the first in the numbering is taken, whatever the rounding."""
    chord_km, index = KDTree(known_xyz).query(wanted_xyz, min(2 * NEAREST, len(known_xyz)))
    order = np.lexsort((index, np.round(chord_km, 5)))
    return np.asarray(np.take_along_axis(index, order[:, :NEAREST], axis=1))
