"""Scattered positions, with and without observations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gravgis.geodesy.sphere import cartesian_km
from gravgis.runtime.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Points:
    """Where gravity is observed or wanted."""

    longitude: Floats
    latitude: Floats
    height_m: Floats
    """Height of the point itself: 0 on the sea surface, NaN where unknown."""
    depth_m: Floats | None = None
    """Depth of the water beneath, positive; 0 on land. None where nothing is known of it."""
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """Further values by name, such as a trend's regressor or a survey's label."""

    def __len__(self) -> int:
        return len(self.longitude)

    @cached_property
    def xyz_km(self) -> Floats:
        return cartesian_km(self.longitude, self.latitude)

    def take(self, chosen: Any) -> Self:
        """The points picked by a mask, a slice or indices."""
        arrays = {item.name: getattr(self, item.name) for item in fields(self)}
        taken: dict[str, Any] = {
            name: array[chosen] for name, array in arrays.items() if isinstance(array, np.ndarray)
        }
        return replace(self, columns={k: v[chosen] for k, v in self.columns.items()}, **taken)


@dataclass(frozen=True, kw_only=True, eq=False)
class Stations(Points):
    """Points with observed anomalies."""

    anomaly_mgal: Floats
    sigma_mgal: Floats | None = None
    """Each observation's stated standard error. None where the noise is to be estimated."""
