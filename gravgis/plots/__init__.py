"""Figures. matplotlib loads only when one is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from gravgis.results import Grid


def layer_maps(frame: GeoDataFrame, columns: Sequence[str], title: str) -> Figure:
    """One equal-area map for each column of a layer of points or polygons."""
    from gravgis.plots.maps import map_figure

    return map_figure(frame, columns, title)


def grid_maps(grid: Grid, bands: Sequence[str], title: str) -> Figure:
    """One equal-area map for each named band."""
    from gravgis.plots.maps import map_figure

    return map_figure(grid, bands, title)
