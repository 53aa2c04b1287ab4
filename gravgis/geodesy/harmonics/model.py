"""A gravity model's coefficients, and the disturbing potential that they give."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from gravgis.geodesy.harmonics.normal_field import NormalField
from gravgis.runtime.arrays import Floats

TideSystem: TypeAlias = Literal["tide-free", "zero-tide", "mean-tide"]

# IERS Conventions (2010), section 6.2.2: the permanent tide A₀H₀ in C̄₂₀, and the Earth's
# response to it with the Love number k₂₀ = 0.30190.
_PERMANENT_TIDE = 4.4228e-8 * -0.31460
_TIDE_IN_C20 = {
    "tide-free": 0.0,
    "zero-tide": 0.30190 * _PERMANENT_TIDE,
    "mean-tide": 1.30190 * _PERMANENT_TIDE,
}
_SMALLEST_WHOLE_C20 = 4e-4


@dataclass(frozen=True, eq=False)
class HarmonicModel:
    """A potential GM/r Σ (radius/r)ⁿ Σ (C cos mλ + S sin mλ) P̄ₙₘ, fully normalised."""

    name: str
    gm: float
    radius_m: float
    coefficients: Floats
    """C + iS, by degree and order."""
    tide_system: TideSystem | None = None
    epoch: float | None = None
    """The year at which time-variable terms were taken; None for a static model."""

    @property
    def max_degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def holds_normal_field(self) -> bool:
        """False for a model of a part of the field, which lacks the Earth's flattening."""
        return bool(self.coefficients[2, 0].real < -_SMALLEST_WHOLE_C20)

    def in_tide_system(self, wanted: TideSystem) -> "HarmonicModel":
        assert self.tide_system is not None
        coefficients = self.coefficients.copy()
        coefficients[2, 0] += _TIDE_IN_C20[wanted] - _TIDE_IN_C20[self.tide_system]
        return replace(self, coefficients=coefficients, tide_system=wanted)

    def disturbing(self, normal: NormalField) -> "HarmonicModel":
        """This model less the normal potential. Degree 0 keeps the difference of their GM."""
        coefficients = self.coefficients.copy()
        if not self.holds_normal_field:
            if math.isclose(coefficients[0, 0].real, 1, abs_tol=1e-3):
                coefficients[0, 0] = 0
            return replace(self, coefficients=coefficients)
        for degree, zonal in normal.zonals(self.max_degree).items():
            scale = normal.gm / self.gm * (normal.semimajor_m / self.radius_m) ** degree
            coefficients[degree, 0] -= zonal * scale
        return replace(self, coefficients=coefficients)

    def band(self, min_degree: int, max_degree: int) -> "HarmonicModel":
        coefficients = np.array(self.coefficients[: max_degree + 1, : max_degree + 1])
        coefficients[:min_degree] = 0
        return replace(self, coefficients=coefficients)
