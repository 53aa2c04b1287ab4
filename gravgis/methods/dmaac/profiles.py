"""Covariances along east-west and north-south profiles, and their polynomial (Part I section 6)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from gravgis.areas.grids import GridSpec
from gravgis.covariances.models import CovarianceModel, CovarianceSum, Exponential
from gravgis.geodesy.sphere import KM_PER_DEGREE, distance_km
from gravgis.runtime.arrays import Floats

ORDER = 10
REACH_KM = 2.5 * KM_PER_DEGREE
"""Half a sheet: longer separations have few pairs."""
_DISTINCT_KM = 3.0
_REPAIR_LENGTHS_KM = np.geomspace(2.0, 500.0, 12)


@dataclass(frozen=True)
class ProfilePolynomial(CovarianceModel):
    """The tenth-order polynomial in the separation; zero beyond the range it was fitted over.

    It is held as a Chebyshev series, since powers up to the tenth are ill-conditioned.
    """

    name: ClassVar[str] = "polynomial"
    series_mgal2: tuple[float, ...]
    reach_km: float

    def __call__(self, distance_km: ArrayLike) -> Floats:
        distance = np.asarray(distance_km, dtype=float)
        curve = Chebyshev(self.series_mgal2, domain=(0, self.reach_km))
        return np.where(distance <= self.reach_km, curve(np.minimum(distance, self.reach_km)), 0.0)

    @property
    def variance_mgal2(self) -> float:
        return float(self(0.0))

    @cached_property
    def repaired(self) -> CovarianceSum:
        """The nearest sum of exponentials with the same variance, which is positive definite."""
        distance = self.reach_km * np.linspace(0, 1, 64) ** 2
        shapes = np.array([Exponential(1.0, km)(distance) for km in _REPAIR_LENGTHS_KM]).T
        shares = nnls(shapes, self(distance))[0]
        shares *= self.variance_mgal2 / (shares.sum() or 1.0)
        parts = zip(shares.tolist(), _REPAIR_LENGTHS_KM.tolist(), strict=True)
        kept = tuple(Exponential(variance, km) for variance, km in parts if variance > 0)
        return CovarianceSum(kept or (Exponential(self.variance_mgal2, _REPAIR_LENGTHS_KM[0]),))


def profile_covariances(values: Floats, elements: GridSpec) -> Floats:
    """Rows of separation, covariance and pair count, for both sets of profiles.

    `values` holds a centred anomaly for each element, NaN where there is none. Its rows are the
    east-west profiles and its columns the north-south ones.
    """
    known = np.isfinite(values)
    filled, step = np.where(known, values, 0.0), elements.transform.a
    latitude = elements.centres()[1][:, 0]
    rows = []
    for lag in range(max(values.shape)):
        eastward_km = distance_km(0.0, latitude, lag * step, latitude)
        northward_km = np.full(elements.width, lag * step * KM_PER_DEGREE)
        for value, seen, km in ((filled, known, eastward_km), (filled.T, known.T, northward_km)):
            stop = max(value.shape[1] - lag, 0)
            pairs = (seen[:, lag:] & seen[:, :stop]).sum(axis=1)
            if total := pairs.sum():
                products = np.sum(value[:, lag:] * value[:, :stop])
                rows.append((km @ pairs / total, products / total, total))
    table = np.array(rows).reshape(-1, 3)
    return np.asarray(table[table[:, 0] <= REACH_KM + 1e-6])


def fit_polynomial(table: Floats, fewest_pairs: int) -> ProfilePolynomial | None:
    """One polynomial through both sets; None unless enough separations have so many pairs."""
    separation, covariance, pairs = table.T
    firm = separation[pairs >= fewest_pairs]
    if len(np.unique(np.round(firm / _DISTINCT_KM))) <= ORDER:
        return None
    reach_km = float(firm.max())
    used = separation <= reach_km
    curve = Chebyshev.fit(
        separation[used], covariance[used], ORDER, domain=(0, reach_km), w=np.sqrt(pairs[used])
    )
    fitted = ProfilePolynomial(tuple(curve.coef.astype(float).tolist()), reach_km)
    return fitted if fitted.variance_mgal2 > 0 else None
