"""Covariance matrices of a block's sub-blocks (Cruz 1982, sections 5.2 and 18.2)."""

import numpy as np

from gravgis.covariances.models import CovarianceModel
from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.methods.cruz.layout import ACROSS, SUB_BLOCKS
from gravgis.methods.cruz.tables import ElevationCovariances
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import CovarianceError
from gravgis.runtime.reporting import warn

_SMALLEST_EIGENVALUE = 1e-9


def block_matrix(
    anomaly: CovarianceModel,
    step_deg: float,
    aspect: float = 1.0,
    elevations: ElevationCovariances | None = None,
) -> Floats:
    """Equations 17 and 18: 25 × 25, or 50 × 50 with the elevations after the anomalies."""
    row, column = np.divmod(np.arange(SUB_BLOCKS), ACROSS)
    steps = np.hypot(row - row[:, None], aspect * (column - column[:, None]))
    distance_km = steps * step_deg * KM_PER_DEGREE
    if elevations is None:
        return anomaly(distance_km)
    cross = elevations.cross(distance_km)
    return np.block([[anomaly(distance_km), cross], [cross, elevations.elevation(distance_km)]])


def repaired(matrices: Floats, subject: str, *, refuse: bool) -> Floats:
    """A stack of matrices, each positive definite. Those that already are stay as they are.

    A negative eigenvalue of the correlation matrix changes its sign. Setting it to zero would
    claim that a combination of the values is known exactly, and so shrink the stated errors.
    """
    variance = np.diagonal(matrices, axis1=1, axis2=2)
    if np.any(variance < 0):
        raise CovarianceError(f"{subject} is negative at distance 0: give a positive variance.")
    root = np.sqrt(np.where(variance > 0, variance, 1.0))
    scale = root[:, :, None] * root[:, None, :]
    values, vectors = np.linalg.eigh(matrices / scale)
    smallest = float(values.min())
    if smallest < -_SMALLEST_EIGENVALUE:
        finding = f"{subject} is not positive definite (a correlation eigenvalue is {smallest:.2g})"
        if refuse:
            raise CovarianceError(f"{finding}: give another, or use --indefinite repair.")
        warn(f"{finding}. It was repaired by making the negative eigenvalues positive.")
    mended = np.maximum(np.abs(values), _SMALLEST_EIGENVALUE)
    rebuilt = (vectors * mended[:, None, :]) @ vectors.swapaxes(1, 2) * scale
    return np.where(values[:, :1, None] < _SMALLEST_EIGENVALUE, rebuilt, matrices)
