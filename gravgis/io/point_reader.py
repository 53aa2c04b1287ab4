"""Reads a table of points, and puts results back beside its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import geopandas
import numpy as np
import pandas as pd

from gravgis.geodesy.points import Points, Stations
from gravgis.geodesy.sphere import wrap_longitude
from gravgis.io.table_reader import read_table
from gravgis.runtime.arrays import Floats, Mask

Quantity = Literal["anomaly", "gravity", "geoid"]


@dataclass(frozen=True, eq=False)
class PointTable:
    """A table of points. `points`, `value` and `sigma` hold its usable rows only."""

    name: str
    frame: geopandas.GeoDataFrame
    """Every row and column of the input, in its order, with a geometry."""
    usable: Mask
    points: Points
    value: Floats | None
    """In mGal, or metres for geoid heights."""
    sigma: Floats | None

    def stations(self) -> Stations:
        p = self.points
        assert self.value is not None
        return Stations(
            longitude=p.longitude,
            latitude=p.latitude,
            height_m=p.height_m,
            depth_m=p.depth_m,
            columns=p.columns,
            anomaly_mgal=self.value,
            sigma_mgal=self.sigma,
        )

    def with_results(self, results: Mapping[str, Floats]) -> geopandas.GeoDataFrame:
        """The input's rows with result columns, given for the usable rows and empty elsewhere."""
        frame = self.frame.rename(columns={name: f"input_{name}" for name in results})
        for name, values in results.items():
            column = pd.Series(values, index=np.flatnonzero(self.usable))
            frame[name] = column.reindex(range(len(frame))).to_numpy()
        return frame


def read_points(
    source: Any,
    role: str,
    reading: Mapping[str, Any] | None = None,
    *,
    quantity: Quantity | None = None,
    value_needed: bool = True,
    height_needed: bool = False,
    sigma: float | str | None = None,
    columns: Sequence[str] = (),
    secondary: bool = False,
) -> PointTable:
    """Read points, named `role` in messages, with the user's `reading` options.

    `quantity` is what the value column holds; None reads positions only. Unknown heights are NaN
    unless `height_needed`. `columns` are read too, into `points.columns`. For a `secondary` table,
    such as --at, the options apply only where they fit it.
    """
    reading, frame = reading or {}, read_table(source, role)

    def column(option: str, *usual: str) -> Floats:
        names = [name for name in (reading.get(option), *usual) if name in frame]
        return frame[names[0]].to_numpy(float) if names else np.full(len(frame), np.nan)

    if isinstance(frame, geopandas.GeoDataFrame):
        longitude, latitude = frame.to_crs(4326).get_coordinates().to_numpy().T
    else:
        longitude, latitude = (
            wrap_longitude(column("longitude", "longitude")),
            column("latitude", "latitude"),
        )
        frame = geopandas.GeoDataFrame(
            frame, geometry=geopandas.points_from_xy(longitude, latitude), crs=4326
        )
    value = column("value", f"{quantity}_mgal", f"{quantity}_m")
    usable = np.isfinite(value) if quantity and value_needed else np.isfinite(longitude)
    height = column("height", "height_m", "height_sea_level_m")
    extra = {name: frame[name].to_numpy() for name in columns}
    points = Points(longitude=longitude, latitude=latitude, height_m=height, columns=extra)
    errors = (
        None
        if sigma is None
        else frame[sigma].to_numpy(float)
        if isinstance(sigma, str)
        else np.full(len(frame), sigma)
    )
    return PointTable(
        role,
        frame,
        usable,
        points.take(usable),
        value[usable] if np.isfinite(value).any() else None,
        None if errors is None else errors[usable],
    )
