"""The covariance models that can be fitted, each as a function of a few positive numbers."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from gravgis.covariances import models
from gravgis.covariances.tscherning_rapp import TscherningRapp
from gravgis.geodesy.sphere import RADIUS_KM

FittedModel: TypeAlias = models.ScaledModel | TscherningRapp
_DEEPEST_SPHERE_KM = 300.0


@dataclass(frozen=True)
class Family:
    build: Callable[..., FittedModel]
    """From a variance in mGal², a length in km, and the shape if there is one."""
    shape_limits: tuple[float, float] | None = None
    longest_km: float = 1e5

    def at(self, logs: Iterable[float]) -> FittedModel:
        """From the logarithms of its numbers."""
        return self.build(*map(math.exp, logs))


_SCALED = {
    "exponential": Family(models.Exponential),
    "markov2": Family(models.Markov2),
    "markov3": Family(models.Markov3),
    "gaussian": Family(models.Gaussian),
    "hirvonen": Family(models.Hirvonen, shape_limits=(0.11, 10.0)),
    "matern": Family(models.Matern, shape_limits=(0.15, 6.0)),
}
FAMILY_NAMES = (*_SCALED, TscherningRapp.name)


def family(name: str, reference_degree: int = 0) -> Family:
    """A family by its model's name. Tscherning and Rapp's leaves out the degrees removed."""
    if name in _SCALED:
        return _SCALED[name]
    build = partial(TscherningRapp.from_variance, reference_degree=reference_degree)
    # A deeper sphere would damp the degrees that are kept into the rounding of those left out.
    return Family(build, longest_km=min(_DEEPEST_SPHERE_KM, 3 * RADIUS_KM / (reference_degree + 1)))
