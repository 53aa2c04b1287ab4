"""One table or pass file as rows of heights, under the same column names."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravgis.io.pass_files import read_pass_file
from gravgis.io.point_reader import read_points
from gravgis.io.table_reader import read_table
from gravgis.io.track_names import flag_masks, given_name, is_usual, raised, stem, usual_name
from gravgis.io.units import find_unit, stated_unit, unit_of_column
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import InputError

LABELS = ("mission", "cycle", "pass")
FLAG_PREFIX = "flag "
"""Starts the name of a column that says where that flag is raised."""


def table_rows(source: Any, options: Mapping[str, Any]) -> tuple[pd.DataFrame, set[str]]:
    """The usable rows of a table or a point layer, and the names of the columns used."""
    frame = read_table(source, "TRACKS")
    names = [str(name) for name in frame.columns]
    value = options["value"] or _height_name(names, "TRACKS")
    table = read_points(
        frame, "TRACKS", {**options, "value": value}, quantity="geoid", sigma=options["sigma"]
    )
    frame = frame[table.usable]
    rows = {"longitude": table.points.longitude, "latitude": table.points.latitude}
    rows["height_m"] = table.value
    if table.sigma is not None:
        rows["sigma_m"] = table.sigma
    return _completed(rows, frame, value, table.name, options, unit_of_column)


def pass_file_rows(
    path: Path, options: Mapping[str, Any], *, for_topography: bool = False
) -> tuple[pd.DataFrame, set[str]]:
    """Every row of a pass file, and the variables used. A file of topography has no `height_m`."""
    table, units, labels = read_pass_file(path, options["value"])
    table = table.mask(table.isin(options["missing"] or []))
    names, where = list(table.columns), str(path)
    rows: dict[str, Any] = dict(labels)
    for axis in ("longitude", "latitude"):
        name = _chosen(names, options[axis], axis, where, f"--{axis}")
        rows[axis] = table[name].to_numpy()
    value = None if for_topography else _value_or_topography(names, options["value"], where)
    if value is not None:
        unit = options.get("value_unit")
        factor = stated_unit(unit, "length", "--value-unit").factor if unit else None
        rows["height_m"] = table[value].to_numpy() * (factor or _metres(units[value], value, where))
        if isinstance(sigma := options["sigma"], str):
            name = given_name(names, sigma, where, "--sigma")
            rows["sigma_m"] = table[name].to_numpy() * _metres(units[name], name, where)
        elif sigma is not None:
            rows["sigma_m"] = sigma
    elif not (options["topography_column"] or usual_name(names, "topography", where)):
        raise InputError(f"{where} has no variable dot, adt or mdt: name one, as FILE|band=NAME.")
    return _completed(rows, table, value, where, options, units.__getitem__)


def _completed(
    rows: dict[str, Any],
    table: pd.DataFrame,
    value: str | None,
    where: str,
    options: Mapping[str, Any],
    unit_of: Callable[[str], str],
) -> tuple[pd.DataFrame, set[str]]:
    """With the labels, the time, the topography and the flags."""
    names, used = [str(name) for name in table.columns], {value} if value else set()
    for label in LABELS:
        given, option = (options["pass_column"], "--pass-column") if label == "pass" else (None, "")
        if name := _chosen(names, given, label, where, option):
            rows[label] = table[name].to_numpy()
            used.add(name)
    if name := usual_name(names, "time", where):
        rows["time"] = _times(table[name])
    sea_surface = value is not None and is_usual(value, "ssh")
    rows["sea_surface"] = sea_surface
    given = options["topography_column"]
    wanted = value is None or (not options["topography"] and (given or sea_surface))
    if wanted and (name := _chosen(names, given, "topography", where, "--topography-column")):
        rows["topography_m"] = _numbers(table[name]) * _metres(unit_of(name), name, where)
        used.add(name)
    rows["has_topography"] = "topography_m" in rows
    for name, mask in flag_masks(names, options["flag"], where).items():
        rows[FLAG_PREFIX + name] = raised(_numbers(table[name]), mask)
    return pd.DataFrame(rows), used


def _value_or_topography(names: Sequence[str], given: str | None, where: str) -> str | None:
    """The heights' variable, or None for a file that holds dynamic topography in their place."""
    heights = any(is_usual(name, kind) for name in names for kind in ("geoid", "ssh"))
    named = given is not None and stem(given) in map(stem, names)
    if not (heights or named) and usual_name(names, "topography", where):
        return None
    if given is not None:
        return given_name(names, given, where, "--value")
    # In a pass file, a geoid beside the sea surface is a model, and no observation.
    value = usual_name(names, "ssh", where, "--value") or _height_name(names, where)
    if value is None:
        raise InputError(
            f"{where} has no geoid or sea surface height that is known by its name: "
            f"give --value, from {', '.join(names[:30])}."
        )
    return value


def _height_name(names: Sequence[str], where: str) -> str | None:
    return usual_name(names, "geoid", where, "--value") or usual_name(
        names, "ssh", where, "--value"
    )


def _chosen(
    names: Sequence[str], given: str | None, meaning: str, where: str, option: str
) -> str | None:
    if given is None:
        return usual_name(names, meaning, where, option)
    return given_name(names, given, where, option)


def _metres(unit: str, name: str, where: str) -> float:
    """Metres in a stated unit; a variable with no unit is in metres."""
    found = find_unit(unit) if unit.strip(" -1") else find_unit("m")
    if found is None or found.kind != "length":
        raise InputError(f"{name} in {where} is in {unit!r}, which is no length: choose another.")
    return found.factor


def _numbers(column: "pd.Series[Any]") -> Floats:
    return np.asarray(pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan))


def _times(column: "pd.Series[Any]") -> Floats:
    """Numbers that sort as the times do; NaN where they cannot be read."""
    if not pd.api.types.is_numeric_dtype(column):
        moments = pd.to_datetime(column, errors="coerce", format="ISO8601", utc=True)
        column = (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return _numbers(column)
