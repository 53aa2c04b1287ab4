"""The block methods' scores, side by side."""

import numpy as np
from matplotlib.figure import Figure
from pandas import DataFrame

from gravgis.plots.look import INK, new_figure

_GROUPS = {"": "All", "rough_": "In rough blocks"}


def ranking_figure(scores: DataFrame, title: str) -> Figure:
    figure, (size, honesty) = new_figure(1, 2, title=title, size=(4.6, 1.4 + 0.36 * len(scores)))
    place = np.arange(len(scores))
    groups = {prefix: name for prefix, name in _GROUPS.items() if f"{prefix}count" in scores}
    height = 0.8 / len(groups)
    for index, (prefix, name) in enumerate(groups.items()):
        rows = place + (index + 0.5) * height - 0.4
        bars = size.barh(rows, scores[f"{prefix}rms_mgal"], height, label=name)
        size.bar_label(bars, fmt="%.2f", fontsize=8, padding=2)
        honesty.plot(100 * scores[f"{prefix}cover95"], rows, "o", clip_on=False)
    honesty.axvline(95, color=INK, linewidth=0.8, linestyle=":")
    size.set(xlabel="RMS error (mGal)", xmargin=0.12)
    honesty.set(xlabel="Within the stated 95% interval (%)", xlim=(None, 100))
    for axes, labels in ((size, list(scores["method"])), (honesty, [])):
        axes.set(ylim=(len(scores) - 0.5, -0.5), yticks=place, yticklabels=labels)
    figure.legend(frameon=False, fontsize=9, loc="outside lower center", ncols=2)
    return figure
