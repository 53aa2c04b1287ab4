"""The magnitude and roughness classes of Cruz (1982), Table 4."""

from typing import NamedTuple

import numpy as np

from gravgis.runtime.arrays import Floats


class Classes(NamedTuple):
    names: tuple[str, ...]
    limits: tuple[float, ...]
    """Each belongs to the class above it."""

    def of(self, values: Floats) -> Floats:
        """Each value's class by name; None for NaN."""
        index = np.where(np.isnan(values), len(self.names), np.digitize(values, self.limits))
        return np.array([*self.names, None], dtype=object)[index]


ROUGH_MGAL = 25
ANOMALY_MAGNITUDE = Classes(
    ("low", "medium-low", "medium", "medium-high", "high"), (-30, -10, 10, 30)
)
ANOMALY_ROUGHNESS = Classes(("smooth", "mild", "rough", "very-rough"), (10, ROUGH_MGAL, 45))
ELEVATION_MAGNITUDE = Classes(
    ("very-low", "low", "medium-low", "medium", "high", "very-high"), (-5200, -3000, 0, 500, 1200)
)
ELEVATION_ROUGHNESS = Classes(("smooth", "medium-rough", "rough", "very-rough"), (500, 1000, 1700))


def known_mean(values: Floats, weights: Floats | float = 1.0) -> Floats:
    """Each row's mean over its known values; NaN where there is none."""
    used = np.isfinite(values) * weights
    total = used.sum(axis=-1)
    return np.asarray((np.nan_to_num(values) * used).sum(axis=-1) / np.where(total, total, np.nan))


def magnitude_and_roughness(values: Floats) -> tuple[Floats, Floats]:
    """The straight mean of each block's known sub-blocks, and their RMS about it (section 8)."""
    mean = known_mean(values)
    return mean, np.sqrt(known_mean((values - mean[:, None]) ** 2))
