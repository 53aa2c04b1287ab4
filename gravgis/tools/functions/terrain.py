"""The `terrain` tool."""

from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.grid_layout import GridLayout
from gravgis.tools.options.outputs import ClusterOptions, LayerOrRasterOutput
from gravgis.tools.options.reading import TableReading
from gravgis.tools.options.sources import RasterSource, TableSource
from gravgis.tools.options.terrain import TerrainOptions
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from gravgis.results import Grid

_SHOWN = ("terrain_correction_mgal", "residual_terrain_mgal", "xi_arcsec", "eta_arcsec")


class Options(
    TerrainOptions, GridLayout, TableReading, LayerOrRasterOutput, ClusterOptions, total=False
):
    pass


@tool("Terrain effects", "Remove and restore")
def terrain(
    points: Annotated[
        TableSource | None,
        Param(
            "Points",
            "Positions, with heights and free-air anomalies if known. Leave out for a grid.",
            "points",
        ),
    ] = None,
    *,
    dem: Annotated[
        RasterSource,
        Param("DEM", "Elevations in metres, sea depths negative; any CRS and size.", "raster"),
    ],
    **options: Unpack[Options],
) -> "GeoDataFrame | Grid":
    """Compute the terrain's effects on gravity and on the vertical, at points or on a grid.

    terrain_correction_mgal is added to a simple Bouguer anomaly. topographic_effect_mgal, the
    pull of all masses above sea level and of the sea's deficit, and residual_terrain_mgal, that
    of the relief about a smoothed surface, are subtracted from a free-air anomaly. xi_arcsec and
    eta_arcsec are the topography's north and east deflections. Points with free-air anomalies
    also gain complete_bouguer_mgal.

    dem_misfit_m is each point's height above the DEM, and coverage is the share of the circle
    that has elevations. For a grid on the DEM's surface, give --spacing instead of points.

    Source: Goad, Tscherning and Chin (1984), section 3.
    """
    from gravgis import plots
    from gravgis.tools.steps import terrain_effects as steps
    from gravgis.tools.steps.delivery import deliver_grid, deliver_layer
    from gravgis.tools.steps.grid_layout import choose_grid
    from gravgis.tools.steps.targets import GRID, chosen_target

    on_grid = chosen_target({"POINTS": points}, options) == GRID
    model = steps.terrain_model(dem, options)
    title = f"Terrain effects to {model.settings.radius_m / 1000:g} km"
    if on_grid:
        grid = steps.effects_on_grid(model, choose_grid(options, model.dem.grid.bounds))
        return deliver_grid(grid, lambda: plots.grid_maps(grid, _SHOWN, title))
    frame = steps.effects_at_points(model, points, options)
    return deliver_layer(frame, lambda: plots.layer_maps(frame, _SHOWN, title), _SHOWN[0])
