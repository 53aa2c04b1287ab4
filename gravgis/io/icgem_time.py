"""The time-variable terms of an ICGEM file, summed at an epoch.

G(t) = gfct + trnd·(t - t₀) + Σ asin·sin(2π(t - t₀)/p) + acos·cos(2π(t - t₀)/p). In the first
format t₀ ends the gfct line. In icgem2.0 every line has its own interval, t₀ <= t < t₁.
"""

import datetime
import math
from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

from gravgis.io.icgem_header import fortran_float

KEYS = frozenset({"gfct", "trnd", "dot", "asin", "acos"})


class Term(NamedTuple):
    key: str
    place: tuple[int, int]
    value: complex
    start: float | None
    end: float
    period: float


def parse_term(words: list[str], *, piecewise: bool) -> Term:
    """Raises ValueError or IndexError for a line that is none."""
    # A comment may follow the numbers.
    key, times = words[0], list(takewhile(lambda word: word[0] in "0123456789+-.", words[5:]))
    period = fortran_float(times.pop()) if key in ("asin", "acos") else 1.0
    end = _year(times.pop()) if piecewise else math.inf
    start = _year(times.pop()) if piecewise or key == "gfct" else None
    if not 1e-6 < period < math.inf or len(times) % 2:
        raise ValueError("its period is missing")
    value = complex(fortran_float(words[3]), fortran_float(words[4]))
    return Term(key, (int(words[1]), int(words[2])), value, start, end, period)


def latest_start(terms: list[Term]) -> float:
    return max((term.start for term in terms if term.start is not None), default=math.nan)


def summed_at(
    terms: list[Term], epoch: float, *, piecewise: bool
) -> dict[tuple[int, int], complex]:
    """By degree and order. Raises ValueError where a coefficient has no value at the epoch."""
    valid = [t for t in terms if not piecewise or (t.start or 0) <= epoch < t.end]
    origins = {term.place: term.start for term in valid if term.key == "gfct"}
    if len(origins) != sum(term.key == "gfct" for term in valid):
        raise ValueError(f"a coefficient has two gfct lines for {epoch:.2f}; remove one")
    if lacking := {term.place for term in terms} - origins.keys():
        raise ValueError(
            f"degree and order {min(lacking)} have no gfct line for {epoch:.2f}; "
            "give an --epoch that the model covers"
        )
    sums: dict[tuple[int, int], complex] = defaultdict(complex)
    for term in valid:
        years = epoch - (term.start or origins[term.place] or 0)
        phase = 2 * math.pi * years / term.period
        factors = {"gfct": 1.0, "asin": math.sin(phase), "acos": math.cos(phase)}
        sums[term.place] += term.value * factors.get(term.key, years)
    return sums


def _year(stamp: str) -> float:
    """yyyymmdd or yyyymmdd.hhmm as a decimal year. Published files have minutes of 60."""
    day, _, clock = stamp.partition(".")
    if len(day) != 8 or not (day + clock).isdecimal():
        raise ValueError("a date is not yyyymmdd")
    year, clock = int(day[:4]), clock.ljust(4, "0")
    first, following = datetime.date(year, 1, 1), datetime.date(year + 1, 1, 1)
    days = (datetime.date(year, int(day[4:6]), 1) - first).days + int(day[6:]) - 1
    return year + (days + int(clock[:2]) / 24 + int(clock[2:4]) / 1440) / (following - first).days
