"""Which column holds what, by the usual names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gravgis.io.tables.headings import Heading
from gravgis.io.tables.table import Table
from gravgis.runtime.errors import InputError

# Words that do not change what a column is.
_FILLERS = re.compile(
    r"dd|dec|decimal|dms|dm|ddm|wgs|nad|etrs|gda|grs|igsn|navd|ngvd|ahd|(wgs|nad|etrs|gda|grs|igsn|"
    r"navd|ngvd|aagd|isogal)\d+|de|84|83|27|89|94|80|67|71|88|29|geodetic|geographic|station|stn|sta|point|coord|"
    r"coordinate|of|the|in|value|above|sea|level|mean|msl|amsl|asl|a|s|l|utm|gps"
)
_GRAVITY = "(g|gr|gra|grv|grav|gravity|gravimetric|gravite|gravedad|gravidade)"
_OBSERVED = "(o|ob|obs|observed|observee|observada|abs|absolute|meas|measured)"
_ANOMALY = "(an|ano|anom|anomaly|anomalies|anomalie|anomalia)"
_FREE_AIR = "(fa|fair|freeair|freair|freiluft|airlibre|airelibre|arlivre)"
_NO_ERROR = "(?!.*(err|sig|std|sd$|acc|unc|unit|typ|code|flag|qual|source|meth|datum|ref|diff))"
_NO_HEIGHT = (
    "ell|geoid|anom|instr|tripod|anten|sensor|meter|ssh|surface|wave|tide|cor|dem|dtm"
    "|radar|radio|laser|agl|clearance"
)
# Patterns for a name's words run together, in ranks: a lower counts only if no higher one fits.
_RANKS = {
    "longitude": [
        "(lon|long)d",  # beside lon_m and lon_s
        "(g|geo|d|dec)?(lon|long|longi|lng|longitude?|longitudine|lange|laenge)(dd|deg)?(e|east|w|west|ew)?"
        "|(east|west)(lon|long|longitude)|x(lon|long|longitude)|(lon|long|longitude)x",
        "lambda|lam|λ",
    ],
    "latitude": [
        "latd",
        "(g|geo|d|dec)?(lat|lati|latt|latitude?|lattitude|latitudine|breite)(dd|deg)?(n|north|s|south|ns)?"
        "|(north|south)(lat|latitude)|y(lat|latitude)|(lat|latitude)y",
        "phi|φ",
    ],
    "x": ["x|xcoord|x?easting|east|rechtswert|utm[ex]|xutm", "e"],
    "y": ["y|ycoord|y?northing|north|hochwert|utm[ny]|yutm", "n"],
    "height": [
        "(ortho|orthometric|normal)?(h|ht|hgt|height|el|ele|elev|elevation|alt|alti|altitude|altura|"
        "altitud|hohe|hoehe|cota)(ortho?|orthometric|geoid|overgeoid|msl|ft)?",
        "(ground|surface|gnd|grnd|flight)(h|ht|height|elev|elevation|alt|altitude)|topo|topography"
        "|gps(z|h|ht|hgt|alt)",
        f"{_NO_ERROR}(?!.*({_NO_HEIGHT}))(.*(elev|height|altitude).*|h(nap|nn|nhn|nn2000|rh2000))",
    ],
    "ellipsoidal": [
        "(h|ht|height|elev)?(over)?(ell|ellip|ellips|ellipsoid|ellipsoidal)(h|ht|hgt|height)?"
        "|wgs(ht|hgt)"
    ],
    "depth": [
        "(corr|corrected|water|ocean|bottom|bathy|bathymetric)depth|bathy|bathymetry",
        "depth",
    ],
    "anomaly": [
        f"{_GRAVITY}?{_ANOMALY}?(d|dg)?({_FREE_AIR}|faa|faga){_GRAVITY}?{_ANOMALY}?"
        f"|{_GRAVITY}?{_ANOMALY}|dg|deltag|δg",
        f"{_GRAVITY}{_ANOMALY}(cl|sa|ell)",
        f"{_NO_ERROR}(?!.*(cor|grad|red))(.*freeair.*|faa.*)",
    ],
    "gravity": [f"{_OBSERVED}?{_GRAVITY}{_OBSERVED}?|og|obs|observed|gvalue"],
    "geoid": ["geoid(h|ht|height|undulation)?|undulation|heightanomaly", "n|zeta"],
    "sigma": [".*(sigma|err|std|uncert).*"],
    "bouguer": [".*boug.*|[cs]?ba|[cs]ba\\d+"],
    "value": ["value|val|data|z"],
    "z": ["z"],
}
_OWN_NAMES = {"longitude": "longitude", "latitude": "latitude", "height": "height_m"}


@dataclass(frozen=True)
class Chooser:
    """Chooses a table's columns. A `secondary` table's options follow its file's name."""

    table: Table
    secondary: bool = False

    def flag(self, option: str) -> str:
        """How the user would settle something for this table."""
        if self.secondary:
            return f"'{self.table.name}|{option}=...'"
        return "--" + option.replace("_", "-")

    def find(self, given: Any) -> str | None:
        """The column of this name, in any case of letters, or of this number from 1."""
        names, text = self.table.columns, str(given).strip()
        if text in names:
            return text
        alike = [name for name in names if name.strip().lower() == text.lower()]
        if len(alike) == 1:
            return alike[0]
        counted = text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names)
        return names[int(text) - 1] if counted else None

    def named(self, given: Any, option: str | None = None) -> str:
        found = self.find(given)
        if found is None:
            where = f" for {self.flag(option)}" if option else ""
            raise InputError(
                f"{self.table.name} has no column {str(given)!r}{where}: "
                f"choose from {self.listing()}."
            )
        return found

    def candidates(self, kind: str, taken: Iterable[str | None] = ()) -> list[str]:
        excluded = set(taken)
        return best_matches(kind, [name for name in self.table.columns if name not in excluded])

    def recognise(self, kind: str, option: str, taken: Iterable[str | None] = ()) -> str | None:
        """The one column of a kind. Several are an error, unless they agree or some are empty."""
        found = self.candidates(kind, taken)
        if len(found) < 2:
            return found[0] if found else None
        # A result of gravgis has its own columns beside those of its input.
        names = self.table.columns
        if kind in _OWN_NAMES and all(name in names for name in _OWN_NAMES.values()):
            return _OWN_NAMES[kind]
        if (
            kind == "anomaly"
            and "anomaly_mgal" in found
            and {"sigma_mgal", "noise_mgal"} <= {*names}
        ):
            return "anomaly_mgal"
        different = self._different(found)
        if len(different) > 1:
            raise InputError(
                f"{self.table.name} has several columns that could be the {option} "
                f"({', '.join(different)}): choose one with {self.flag(option)}."
            )
        return (different or found)[0]

    def missing(self, what: str, *options: str) -> InputError:
        table, flags = self.table, " and ".join(map(self.flag, options))
        if table.headed:
            return InputError(
                f"{table.name} has no column with a usual name for {what}: "
                f"name it with {flags}, from {self.listing()}."
            )
        return InputError(
            f"{table.name} has no column names{table.remark}: give the number of the column for "
            f"{what} with {flags}. Its first row is {self.listing()}."
        )

    def listing(self) -> str:
        table, names = self.table, self.table.columns[:40]
        if table.headed or not table.length:
            return ", ".join(name[:40] for name in names) or "no columns"
        cells = (" ".join(str(table.cells(name)[0]).split())[:20] for name in names)
        return ", ".join(f"{number}: {cell}" for number, cell in enumerate(cells, start=1))

    def _different(self, names: list[str]) -> list[str]:
        kept: dict[str, Any] = {}
        for name in names:
            values = self.table.numbers(name, "NSEW").values
            same = (np.allclose(values, seen, 0, 1e-6, equal_nan=True) for seen in kept.values())
            if np.isfinite(values).any() and not any(same):
                kept[name] = values
        return list(kept)


def best_matches(kind: str, names: list[str]) -> list[str]:
    """The names that are usual for a kind of quantity, of the highest rank that has any."""
    for pattern in _RANKS[kind]:
        if found := [name for name in names if _matches(pattern, name)]:
            return found
    return []


@lru_cache(maxsize=4096)
def _matches(pattern: str, name: str) -> bool:
    words = Heading.parse(name).words
    # A number at the end is a version, or was added to a repeated name.
    if len(words) > 1 and re.fullmatch(r"\d\d?", words[-1]):
        words = words[:-1]
    essential = [word for word in words if not _FILLERS.fullmatch(word)]
    return any(re.fullmatch(pattern, "".join(part)) for part in (words, essential))
