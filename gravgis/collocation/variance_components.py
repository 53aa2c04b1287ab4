"""The factors of a covariance that is a sum of known parts."""

from collections.abc import Sequence

import numpy as np

from gravgis.collocation import lapack
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import CovarianceError

_MEAN_MGAL2 = 1e4
_LEAST_NOISE_MGAL2 = 1e-4


def fit_factors(
    samples: Sequence[tuple[Floats, Floats]],
    start: Floats,
    prior: Floats,
    prior_freedom: float,
    rounds: int,
) -> Floats:
    """The factors that make the samples, each a stack of parts and its values, most likely.

    Each round scales a factor by the squares that its part accounts for, over the degrees of
    freedom that it takes. The prior counts as `prior_freedom` more of those.
    """
    factors = start
    for _ in range(rounds):
        shown, freedom = np.zeros((2, len(prior)))
        for parts, values in samples:
            inverse = precision(with_unknown_mean(np.tensordot(factors, parts, 1)))
            weighted = inverse @ (values - values.mean())
            shown += factors * (parts @ weighted @ weighted)
            freedom += factors * (parts.reshape(len(parts), -1) @ inverse.ravel())
        factors = (factors * shown + prior * prior_freedom) / (freedom + prior_freedom)
    return factors


def with_unknown_mean(covariance: Floats) -> Floats:
    """The covariance of centred values whose true mean is all but unknown."""
    matrix = covariance + _MEAN_MGAL2
    matrix.flat[:: len(matrix) + 1] += _LEAST_NOISE_MGAL2
    return np.asarray(matrix)


def precision(matrix: Floats) -> Floats:
    """The whole inverse, by Cholesky: degrees of freedom are traces of products with it."""
    factor = lapack.factorise(matrix)
    if factor is None:
        raise CovarianceError(
            "The stations' covariance is not positive definite: give them a larger --sigma."
        )
    lower = lapack.precision(factor)
    inverse = lower + lower.T
    inverse.flat[:: len(matrix) + 1] /= 2
    return inverse
