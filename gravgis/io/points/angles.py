"""A longitude or a latitude, with any minutes, seconds and hemisphere from other columns."""

import re

import numpy as np

from gravgis.io.points.reading import Reading
from gravgis.io.tables.headings import Heading
from gravgis.runtime.arrays import Floats
from gravgis.runtime.reporting import warn

_SIDES = {"longitude": ("east", "west"), "latitude": ("north", "south")}
_PARTS = (("minutes", "m|mins?|minutes?", 60), ("seconds", "s|secs?|seconds?", 3600))
_HEMISPHERE = re.compile("hem|dir|sign|side|lat|lon|^(ns|ew|column)$")
_SAMPLE_ROWS = 50


def read_angles(reading: Reading, column: str, what: str) -> Floats:
    """Signed degrees. `what` is longitude or latitude."""
    table, sides = reading.table, _SIDES[what]
    degrees = reading.numbers(column, what, hemispheres="".join(side[0] for side in sides).upper())
    if unit := reading.unit(column, "angle"):
        degrees *= unit.factor
    last = column
    for part, pattern, count in _PARTS:
        found = _part_column(reading, last, what, pattern)
        if found is None or (
            part == "minutes" and np.any(degrees != np.trunc(degrees), where=np.isfinite(degrees))
        ):
            break
        degrees += np.copysign(reading.numbers(found, f"{what} {part}"), degrees) / count
        last = found
    if (degrees < 0).any():
        return degrees
    if found := _hemisphere_column(reading, last, what):
        letters = _letters(reading, found, None)
        reading.used[f"{what} hemisphere"] = found
        reading.leave_out(~np.isin(letters, [side[0] for side in sides]), f"no {what} hemisphere")
        return np.where(letters == sides[1][0], -degrees, degrees)
    heading = Heading.parse(f"{column} {table.units.get(column, '')}")
    # `Longitude (W)` counts west; `Longitude (E/W)` and `Latitude (d m s)` say nothing.
    words = {word for word in heading.words if not word.startswith((what[:3], "pos"))}
    if words in ({sides[1]}, {sides[1][0]}) and (
        heading.unit is None or heading.unit.kind == "angle"
    ):
        reading.remarks[what] = f"counted {sides[1]}"
        return -degrees
    return degrees


def _part_column(reading: Reading, after: str, what: str, pattern: str) -> str | None:
    """`lat_min` anywhere, or a plain `min` in the next column."""
    names = reading.table.columns
    if any(re.fullmatch(f"{what[:3]}[a-z]*max", _plain(name)) for name in names):
        return None  # Then lat_min is a minimum.
    for before, name in zip(["", *names], names, strict=False):
        prefix = f"({what[:3]}|long|{what})" + "?" * (before == after)
        if name not in reading.used.values() and re.fullmatch(f"{prefix}({pattern})", _plain(name)):
            return name
    return None


def _hemisphere_column(reading: Reading, after: str, what: str) -> str | None:
    names, (positive, negative) = reading.table.columns, _SIDES[what]
    for before, name in zip(["", *names], names, strict=False):
        named = _HEMISPHERE.search(_plain(name))
        if name in reading.used.values() or not (named or before == after):
            continue
        letters = set(_letters(reading, name, _SAMPLE_ROWS)) - {""}
        if letters and letters <= {positive[0], negative[0]}:
            if named:
                return name
            if negative[0] in letters:
                warn(
                    f"Did not take {name} in {reading.table.name} as the hemisphere of {after}: "
                    f"if it is, name it {what}_hemisphere."
                )
    return None


def _letters(reading: Reading, column: str, count: int | None) -> Floats:
    initials = {side: side[0] for sides in _SIDES.values() for side in sides}
    texts = (str(cell).strip().lower() for cell in reading.table.cells(column, count))
    return np.array([initials.get(text, text) for text in texts])


def _plain(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())
