"""From the survey options to stations that agree with one another."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gravgis.geodesy.points import Stations
from gravgis.runtime.arrays import Floats, Integers
from gravgis.runtime.errors import OptionError
from gravgis.runtime.reporting import note
from gravgis.tools.options.surveys import SurveyOptions

_NEED_SOURCE = ("adjust_sources", "trust_source", "drop_source", "scale_source", "shift_source")
_UNNAMED = "(unnamed)"
_MOST_LISTED = 8


def adjust_surveys(stations: Stations, options: SurveyOptions) -> Stations:
    """The stations after the user's edits. Dropped ones are gone; `columns` follow the rest."""
    column = options.get("source")
    if column is None:
        for name in _NEED_SOURCE:
            if options.get(name):
                flag = name.replace("_", "-")
                raise OptionError(f"--{flag} needs --source: name the column of surveys.")
        return stations
    survey, names = _numbered(stations.columns[column])
    return _edited(stations, survey, names, options)[0]


def _numbered(labels: Any) -> tuple[Integers, list[str]]:
    """Each station's survey number, and the surveys' names as a user would type them."""
    number, found = pd.factorize(labels, use_na_sentinel=False)
    names, merged = np.unique([_spelled(label) for label in found], return_inverse=True)
    return merged[number], names.tolist()


def _spelled(label: Any) -> str:
    if pd.isna(label):
        return _UNNAMED
    # A column of whole numbers with a blank in it is read as floats.
    whole = isinstance(label, float) and label.is_integer()
    return str(int(label) if whole else label).strip() or _UNNAMED


def _edited(
    stations: Stations, survey: Integers, names: list[str], options: SurveyOptions
) -> tuple[Stations, Integers]:
    """Scale, shift and drop surveys (DMAAC 1973, Part I section 6)."""
    factor = _amounts(options.get("scale_source"), names, "--scale-source", "FACTOR", 1.0)[survey]
    shift = _amounts(options.get("shift_source"), names, "--shift-source", "MGAL", 0.0)[survey]
    stations = replace(stations, anomaly_mgal=stations.anomaly_mgal * factor + shift)
    dropped = [_index(name, names, "--drop-source") for name in options.get("drop_source") or ()]
    kept = ~np.isin(survey, dropped)
    if not kept.any():
        raise OptionError("--drop-source leaves no station: keep at least one survey.")
    if dropped:
        note(f"Left out {np.sum(~kept):,} stations of the dropped surveys.")
        stations, survey = stations.take(kept), survey[kept]
    return stations, survey


def _amounts(given: Any, names: list[str], flag: str, unit: str, neutral: float) -> Floats:
    amounts = np.full(len(names), neutral)
    for item in given or ():
        name, equals, text = str(item).rpartition("=")
        try:
            amount = float(text)
        except ValueError:
            amount = math.nan
        if not equals or not math.isfinite(amount):
            raise OptionError(f"{flag} is {item!r}: give NAME={unit}, such as {names[0]}=1.5.")
        amounts[_index(name, names, flag)] = amount
    return amounts


def _index(name: Any, names: list[str], flag: str) -> int:
    if _spelled(name) not in names:
        listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
        raise OptionError(f"{flag} names {name!r}, which is no survey: choose from {listed}.")
    return names.index(_spelled(name))
