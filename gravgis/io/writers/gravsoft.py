"""GRAVSOFT point lists and grids. Neither has room for names or provenance."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gravgis.areas.grids import GridSpec
from gravgis.io.destinations import band_paths
from gravgis.results import Grid
from gravgis.runtime.arrays import Floats, release_pages
from gravgis.runtime.errors import OutputError
from gravgis.runtime.reporting import note

if TYPE_CHECKING:
    from pandas import DataFrame

UNKNOWN = 9999.0
_VALUES_IN_A_LINE = 8
_FIRST = ("anomaly_mgal", "sigma_mgal")
_PLACE = ("latitude", "longitude", "height_m")
_NOT_DATA = ("west_deg", "south_deg", "east_deg", "north_deg", "block_id", "id", *_PLACE)


def write_points(path: Path, _name: str, frame: "DataFrame", _record: str) -> None:
    """Lines of number, latitude, longitude, height and data."""
    from gravgis.io.writers.spreadsheets import flattened

    table = flattened(frame, outlines=False).select_dtypes(["number", "bool"])
    if not {"longitude", "latitude"} <= set(table):
        raise OutputError(f"{path.name} would be a GRAVSOFT list, which needs positions: use .csv.")
    rest = [name for name in table if name not in (*_FIRST, *_NOT_DATA)]
    names = [*_PLACE, *(name for name in _FIRST if name in table), *rest]
    if "height_m" not in table:
        table["height_m"] = 0.0
    columns = np.column_stack([_row_numbers(table), _coded(table[names].astype(float).to_numpy())])
    np.savetxt(path, columns, ["%8d", "%13.8f", "%13.8f", "%9.3f", *["%12.5f"] * (len(names) - 3)])
    note(f"The columns of {path.name}: number, {', '.join(names)}; {UNKNOWN:g} is unknown.")


def _row_numbers(table: "DataFrame") -> Floats:
    for name in ("block_id", "id"):
        if name in table and table[name].dtype.kind in "iu" and table[name].is_unique:
            return np.asarray(table[name].fillna(0), float)
    return np.arange(1, len(table) + 1)


def write_grids(path: Path, grid: Grid) -> None:
    """The first band in the file itself, and each other in a file of its name beside it."""
    height, width = grid.shape
    if not GridSpec(grid.crs, grid.transform, width, height).is_lattice:
        raise OutputError(f"{path.name} needs a grid of longitude and latitude: write a .tif.")
    t = grid.transform
    west, north = t.c + t.a / 2, t.f + t.e / 2
    label = (north + t.e * (height - 1), north, west, west + t.a * (width - 1), -t.e, t.a)
    full, rest = divmod(width, _VALUES_IN_A_LINE)
    layout = "\n" + (" %10.4f" * _VALUES_IN_A_LINE + "\n") * full + " %10.4f" * rest
    for name, file in band_paths(path, grid.bands).items():
        with file.open("w", encoding="ascii") as stream:
            stream.write("".join(f" {number:.12f}" for number in label) + "\n")
            for row in grid[name]:
                stream.write(layout.rstrip() % tuple(_coded(row).tolist()) + "\n")
                release_pages(grid[name])


def _coded(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, UNKNOWN)
