"""The covariance of stations: by distance, by azimuth and in two dimensions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gravgis.covariances.empirical import Empirical
from gravgis.covariances.fitting import CovarianceFit
from gravgis.plots.look import GUIDE, INK, new_figure

_COMPASS = {0: "N–S", 45: "NE–SW", 90: "E–W", 135: "SE–NW"}


def covariance_figure(empirical: Empirical, fits: Sequence[CovarianceFit], title: str) -> Figure:
    """Like Figures 7 to 9 of Papp (1992). The first fit is drawn boldest."""
    figure, (by_distance, by_azimuth, lags) = new_figure(1, 3, title=title, size=(4.4, 3.8))
    curve = empirical.curve
    r, mean, sigma = curve.distance_km, curve.covariance_mgal2, curve.sigma_mgal2
    by_distance.fill_between(r, mean - sigma, mean + sigma, color=GUIDE, alpha=0.25, linewidth=0)
    by_distance.plot(r, mean, "o", color=INK, markersize=3, label="empirical ± 1σ", zorder=3)
    distance = np.linspace(0, r[-1], 300)
    for rank, fit in enumerate(fits):
        label = f"{fit.model.name}, {fit.model.correlation_km:.3g} km"
        by_distance.plot(distance, fit.model(distance), linewidth=0.8 if rank else 2, label=label)
    for azimuth, section in empirical.sections.items():
        by_azimuth.plot(section.distance_km, section.covariance_mgal2, label=_COMPASS[azimuth])
    lowest = min(section.covariance_mgal2.min() for section in empirical.sections.values())
    for axes, heading in ((by_distance, "By distance"), (by_azimuth, "By azimuth")):
        axes.axhline(0, color=GUIDE, linewidth=0.6)
        axes.set(xlabel="Distance (km)", ylabel="Covariance (mGal²)", xlim=(0, None))
        axes.set_ylim(np.clip(1.1 * lowest, -mean[0], -0.2 * mean[0]), 1.25 * mean[0])
        axes.set_title(heading, fontsize=10)
        axes.legend(frameon=False, fontsize=8)
    _draw_lag_map(figure, lags, empirical)
    return figure


def _draw_lag_map(figure: Figure, axes: Axes, empirical: Empirical) -> None:
    lag, variance = empirical.lag_km, empirical.curve.covariance_mgal2[0]
    mesh = axes.pcolormesh(
        lag, lag, empirical.lag_map, cmap="RdBu_r", vmin=-variance, vmax=variance
    )
    if np.nanmin(empirical.lag_map) < variance / 2 < np.nanmax(empirical.lag_map):
        axes.contour(lag, lag, empirical.lag_map, [variance / 2], colors=INK, linewidths=0.8)
    axes.set(xlabel="Lag east (km)", ylabel="Lag north (km)", aspect="equal")
    axes.set_title("In two dimensions; line: half the variance", fontsize=10)
    figure.colorbar(mesh, ax=axes, shrink=0.85, label="Covariance (mGal²)")
