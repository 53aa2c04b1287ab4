"""The covariance functions of a raster, and how its anomalies follow the elevations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from gravgis.plots.look import GUIDE, INK, SERIES, new_figure
from gravgis.results import Report

_FUNCTIONS = {
    "covariance_mgal2": "Anomaly covariance (mGal²)",
    "elevation_covariance_m2": "Elevation covariance (m²)",
    "cross_covariance_mgal_m": "Cross-covariance (mGal·m)",
}
_MOST_MARKED = 40
_MOST_BINS_ACROSS = 400


def covariance_figure(report: Report, title: str, bin_size: tuple[float, float]) -> Figure:
    """`bin_size` is that of the histogram, in metres and mGal."""
    table = report.main
    across = 2 if "histogram" in report.layers else 1
    figure, panels = new_figure(across, across, title=title)
    for axes, (column, label) in zip(panels, _FUNCTIONS.items(), strict=False):
        axes.axhline(0, color=GUIDE, linewidth=0.6)
        marker = "o" if len(table) <= _MOST_MARKED else None
        axes.plot(table["distance_km"], table[column], marker=marker, markersize=4, clip_on=False)
        axes.set(xlabel="Distance (km)", ylabel=label, xlim=(0, None))
    variance, length = report.summary["variance_mgal2"], report.summary["correlation_km"]
    if np.isfinite(length):
        label = f"Variance {variance:.4g} mGal², halved at {length:.4g} km"
        corner = [0, length, length], [variance / 2, variance / 2, 0]
        panels[0].plot(*corner, ":", color=INK, linewidth=1, label=label)
        panels[0].legend(frameon=False, fontsize=9)
    if across > 1:
        _relation(figure, panels[3], report, bin_size)
    return figure


def _relation(figure: Figure, axes: Axes, report: Report, bin_size: tuple[float, float]) -> None:
    bins, means = report["histogram"], report["by_elevation"]
    values = bins["elevation_m"], bins["anomaly_mgal"]
    edges = [
        np.linspace(
            value.min() - size / 2,
            value.max() + size / 2,
            min(round(np.ptp(value) / size) + 1, _MOST_BINS_ACROSS) + 1,
        )
        for value, size in zip(values, bin_size, strict=True)
    ]
    count = np.histogram2d(*values, bins=edges, weights=bins["count"])[0]
    shades = LogNorm(0.3, max(count.max(), 2))
    mesh = axes.pcolormesh(*edges, count.T, cmap="Greys", norm=shades, rasterized=True)
    figure.colorbar(mesh, ax=axes, label="Sub-blocks", pad=0.02)
    axes.plot(means["elevation_m"], means["anomaly_mgal"], color=SERIES[4], label="Mean")
    if "slopes" in report.layers:
        for row in report["slopes"].itertuples():
            sea = row.surface == "sea"
            ends = np.clip(edges[0][[0, -1]], *((-np.inf, 0) if sea else (0, np.inf)))
            label = f"{row.surface.capitalize()}: {row.slope_mgal_m:.4f} mGal/m"
            line = row.intercept_mgal + row.slope_mgal_m * ends
            axes.plot(ends, line, color=SERIES[5 if sea else 2], label=label)
    axes.set(xlabel="Elevation (m)", ylabel="Anomaly (mGal)")
    axes.legend(frameon=False, fontsize=8, loc="lower right")
