"""Keeps an input's columns when a result needs their names."""

from collections.abc import Iterable

from pandas import DataFrame


def make_room(frame: DataFrame, needed: Iterable[str]) -> DataFrame:
    """Rename to `input_<name>` each column whose name is needed, in any case of letters."""
    reserved = {name.lower() for name in needed}
    taken = reserved | {str(name).lower() for name in frame.columns}
    renamed = {}
    for name in frame.columns:
        if str(name).lower() in reserved:
            free = f"input_{name}"
            while free.lower() in taken:
                free = f"input_{free}"
            taken.add(free.lower())
            renamed[name] = free
    return frame.rename(columns=renamed)
