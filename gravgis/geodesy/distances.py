"""Distances as users write them: 500m, 55.6km, 2arcmin, 0.5deg."""

import math
import re
from dataclasses import dataclass

from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.runtime.errors import OptionError

_KILOMETRES = {"m": 0.001, "km": 1.0}
_DEGREES = {"deg": 1.0, "°": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600}
_DEGREES |= {"'": 1 / 60, "′": 1 / 60, '"': 1 / 3600, "″": 1 / 3600}
_PATTERN = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)\s*")


@dataclass(frozen=True)
class Distance:
    """A length on the sphere, and the angle that it spans."""

    km: float
    degrees: float

    @classmethod
    def parse(cls, text: str, option: str) -> "Distance":
        match = _PATTERN.fullmatch(str(text).lower())
        if not match or match[2] not in _KILOMETRES | _DEGREES:
            raise OptionError(
                f"{option} is {text!r}: give a number with its unit, "
                "such as 500m, 55.6km, 30arcsec, 2arcmin or 0.5deg."
            )
        amount, unit = float(match[1]), match[2]
        if not 0 < amount < math.inf:
            raise OptionError(f"{option} is {text}: give a distance above zero.")
        if unit in _DEGREES:
            degrees = amount * _DEGREES[unit]
            return cls(degrees * KM_PER_DEGREE, degrees)
        km = amount * _KILOMETRES[unit]
        return cls(km, km / KM_PER_DEGREE)
