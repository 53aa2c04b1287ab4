"""What all figures share: sizes, colours and labels."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from gravgis.runtime.arrays import Floats

INK = "#262626"
GUIDE = "#9a9a9a"
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

_UNITS = {"mgal": "mGal", "mgal2": "mGal²", "km": "km", "km2": "km²", "m": "m", "arcsec": "″"}
_NAMES = {"sigma": "standard error", "xi": "north deflection ξ", "eta": "east deflection η"}
_UNSIGNED = ("sigma", "noise", "variance", "correlation", "area", "spacing", "roughness", "count")


class Ramp(NamedTuple):
    colours: str
    norm: Normalize
    extend: str


def new_figure(
    rows: int = 1, columns: int = 1, *, title: str = "", size: tuple[float, float] = (5.0, 3.6)
) -> tuple[Figure, list[Axes]]:
    """A figure with its panels in reading order. `size` is one panel's, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.3), layout="constrained")
    panels: list[Axes] = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels:
        axes.set_prop_cycle(color=SERIES)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9, color=GUIDE)
    if title:
        figure.suptitle(literal(title), color=INK, fontsize=12)
    return figure, panels


def literal(text: str) -> str:
    """A user's text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def label_of(column: str) -> str:
    """`sigma_mgal` as "Standard error (mGal)"."""
    stem, _, unit = column.rpartition("_")
    if unit not in _UNITS:
        stem = column
    name = _NAMES.get(stem, stem.replace("_", " "))
    return literal(name[:1].upper() + name[1:] + (f" ({_UNITS[unit]})" if unit in _UNITS else ""))


def ramp_for(column: str, values: Floats) -> Ramp:
    """Diverging about zero for a signed quantity, sequential for an error or a size."""
    known = values[np.isfinite(values)]
    known = known if known.size else np.zeros(1)
    unsigned = any(word in column for word in _UNSIGNED)
    if unsigned or (known.min() >= 0 and "anomaly" not in column):
        low, high = 0.0, float(np.quantile(known, 0.995)) or 1.0
        colours = "magma_r" if "sigma" in column else "viridis"
    else:
        high = float(np.quantile(np.abs(known), 0.99)) or 1.0
        low, colours = -high, "RdBu_r"
    beyond = 2 * int(known.min() < low) + int(known.max() > high)
    # Variances span decades; on a root scale they spread as their standard errors do.
    norm = PowerNorm(0.5, low, high) if "variance" in column else Normalize(low, high)
    return Ramp(colours, norm, ("neither", "max", "min", "both")[beyond])
