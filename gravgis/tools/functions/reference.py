"""The `reference` tool."""

import functools
from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import AreaOptions
from gravgis.tools.options.grid_layout import GridLayout
from gravgis.tools.options.outputs import LayerOrRasterOutput
from gravgis.tools.options.reading import PointReading
from gravgis.tools.options.removal import Epoch, MaxDegree
from gravgis.tools.options.sources import FilePath, RasterSource, TableSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from gravgis.results import Grid


class Options(AreaOptions, GridLayout, PointReading, LayerOrRasterOutput, total=False):
    pass


@tool("Reference model", "Remove and restore")
def reference(
    model: Annotated[
        FilePath, Param("Model", "A gravity model in the ICGEM format: .gfc, gzip or zip.", "file")
    ],
    *,
    at: Annotated[
        TableSource | None,
        Param("Points", "Positions, with heights above sea level if known.", "points"),
    ] = None,
    dem: Annotated[
        RasterSource | None,
        Param("DEM", "Heights for nodes, and for points without one. Default: 0.", "raster"),
    ] = None,
    min_degree: Annotated[
        int,
        Param("Lowest degree", "0 keeps the zero-degree term, and 2 leaves it out.", minimum=0),
    ] = 0,
    max_degree: MaxDegree = None,
    ellipsoid: Annotated[
        Literal["GRS80", "WGS84"],
        Param("Normal field", "The level ellipsoid taken from the model.", advanced=True),
    ] = "GRS80",
    tide_system: Annotated[
        Literal["tide-free", "zero-tide", "mean-tide"] | None,
        Param("Tide system", "Convert the model to this. Default: its own.", advanced=True),
    ] = None,
    epoch: Epoch = None,
    spherical: Annotated[
        bool,
        Param(
            "Spherical approximation",
            "Differentiate along the radius, as Stokes's formula assumes, not along the vertical.",
            advanced=True,
        ),
    ] = False,
    **options: Unpack[Options],
) -> "GeoDataFrame | Grid":
    """Evaluate a global gravity model at points, on a grid, or as area means.

    It gives anomaly_mgal, disturbance_mgal, height_anomaly_m, and the north and east deflections
    xi_arcsec and eta_arcsec; at points and nodes, also geoid_m. Choose --at for points, --spacing
    for a grid, or --blocks, --cells or --polygons for means on the ellipsoid; the default is 5°
    blocks. The zero-degree term is the model's GM less the ellipsoid's.

    Source: Heiskanen and Moritz (1967), chapter 2, with the conventions of the ICGEM service.
    """
    from gravgis.tools.steps import reference_results
    from gravgis.tools.steps.reference_field import load_reference
    from gravgis.tools.steps.targets import GRID, chosen_target

    load = functools.partial(
        load_reference,
        model,
        max_degree,
        epoch,
        min_degree=min_degree,
        ellipsoid=ellipsoid,
        tide_system=tide_system,
        spherical=spherical,
    )
    areas = {f"--{name}": options.get(name) for name in ("blocks", "cells", "polygons")}
    target = chosen_target({"--at": at, **areas}, options, "--blocks")
    if target == "--at":
        return reference_results.at_points(load, at, dem, options)
    if target == GRID:
        return reference_results.on_grid(load, dem, options)
    return reference_results.over_areas(load, dem, options)
