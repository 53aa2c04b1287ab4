"""Reads a netCDF file of points: variables along one dimension."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from gravgis.io.rasters.netcdf import LIBRARY_LOCK, open_netcdf
from gravgis.io.sources import Source, reading_errors
from gravgis.io.tables.headings import Heading
from gravgis.io.units import find_unit
from gravgis.runtime.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def read_series(source: Source, role: str) -> "DataFrame":
    import pandas as pd

    with LIBRARY_LOCK, reading_errors(source.name, "netCDF"), open_netcdf(source) as file:
        series = {name: item for name, item in file.variables.items() if item.ndim == 1}
        counts = Counter(item.dimensions for item in series.values())
        if max(counts.values(), default=0) < 2 or "x_range" in series:
            raise InputError(f"{source.name} is a raster, and {role} is to be a table or a layer.")
        columns = {}
        for name, item in series.items():
            if item.dimensions != counts.most_common(1)[0][0]:
                continue
            values, unit = item[:], str(getattr(item, "units", ""))
            if np.ma.is_masked(values) and values.dtype.kind in "iuf":
                values = values.astype(float).filled(np.nan)
            # A unit that needs converting goes into the name, where the readers look for it.
            known = find_unit(unit)
            stated = known and known.factor != 1 and Heading.parse(name).unit is None
            columns[f"{name} ({unit})" if stated else name] = np.asarray(values)
    return pd.DataFrame(columns)
