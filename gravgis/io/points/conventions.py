"""The field's own point formats, whose columns are known by their order."""

import numpy as np

from gravgis.io.points.reading import Reading
from gravgis.io.tables.table import Table
from gravgis.runtime.reporting import note, warn

# The fields of a data record in NOAA's tab-delimited Marine Geophysical Data Exchange Format.
_MGD77T = (
    *("SURVEY_ID", "TIMEZONE", "DATE", "TIME", "LAT", "LON", "POS_TYPE", "NAV_QUALCO", "BAT_TTIME"),
    *("CORR_DEPTH", "BAT_CPCO", "BAT_TYPCO", "BAT_QUALCO", "MAG_TOT", "MAG_TOT2", "MAG_RES"),
    *("MAG_RESSEN", "MAG_DICORR", "MAG_SDEPTH", "MAG_QUALCO", "GRA_OBS", "EOTVOS", "FREEAIR"),
    *("GRA_QUALCO", "LINEID", "POINTID"),
)
_GRAVSOFT = ("id", "latitude", "longitude", "height_m")


def is_ship_file(table: Table) -> bool:
    return {"BAT_TTIME", "CORR_DEPTH"} <= {name.upper().replace(" ", "_") for name in table.columns}


def name_columns(reading: Reading, suffix: str) -> None:
    """Name the columns of a table without a header, if it is in a format that has none."""
    table, options = reading.table, reading.options
    count = len(table.columns)
    if table.headed or table.remark or reading.given("longitude") or reading.given("latitude"):
        return
    if suffix == ".m77t" and 10 <= count <= len(_MGD77T):
        table.columns = list(_MGD77T[:count])
    elif (
        table.spaced
        and count >= len(_GRAVSOFT)
        and options.get("crs") is None
        and _is_gravsoft(table)
    ):
        data = ["data"] if count == 5 else [f"data_{k}" for k in range(1, count - 3)]
        table.columns = [*_GRAVSOFT, *data]
        taken = f"Took {table.name} as a GRAVSOFT list: number, latitude, longitude, height, data."
        if (np.abs(table.numbers("longitude").values) > 90).any():
            note(taken)
        else:
            flag = reading.choose.flag
            warn(f"{taken} For another order, give {flag('longitude')} and {flag('latitude')}.")
    elif suffix == ".xyz" and count == 3:
        table.columns = ["x", "y", "z"]
    else:
        return
    table.headed = True


def _is_gravsoft(table: Table) -> bool:
    number, latitude, longitude = (table.numbers(name).values for name in table.columns[:3])
    # Station numbers are whole and mostly differ, unlike the first coordinate of a lattice.
    whole = np.isfinite(number) & (np.rint(number) == number)
    numbered = whole.mean() > 0.9 and 2 * len(np.unique(number)) > len(number)
    numbered |= whole.all() and np.abs(number).min() > 360
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    return bool(numbered and placed.mean() > 0.9)
