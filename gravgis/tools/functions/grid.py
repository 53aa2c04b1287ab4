"""The `grid` tool."""

from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.grid_layout import GridLayout
from gravgis.tools.options.outputs import ClusterOptions, RasterOutput
from gravgis.tools.options.stations import FittingOptions, MethodOption, StationSource
from gravgis.tools.options.stored import StoredSurfaceOptions
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from gravgis.results import Grid


class GridOptions(
    GridLayout, FittingOptions, StoredSurfaceOptions, ClusterOptions, RasterOutput, total=False
):
    pass


@tool("Grid stations", "Stations")
def grid(
    stations: StationSource,
    *,
    anomaly: Annotated[
        Literal["free-air", "bouguer"],
        Param("Anomaly to give", "Free-air, or simple Bouguer at --density."),
    ] = "free-air",
    method: MethodOption = None,
    max_distance: Annotated[
        str | None,
        Param(
            "Mask beyond",
            "Leave empty the nodes farther than this from any station, such as 25km.",
            "distance",
        ),
    ] = None,
    max_sigma: Annotated[
        float | None,
        Param(
            "Mask above error (mGal)",
            "Leave empty the nodes whose standard error is above this, mGal.",
            minimum=0,
        ),
    ] = None,
    **options: Unpack[GridOptions],
) -> "Grid":
    """Grid stations into anomalies and their standard errors.

    The bands anomaly_mgal and sigma_mgal hold values at the cells' centres: on the DEM over land,
    and at height 0 over the sea. Without a DEM the ground is assumed to follow the stations, and
    the errors are wider to match. Without --spacing, it is about half that of the stations.

    Source: least-squares collocation (Moritz 1972), in overlapping patches.
    """
    from gravgis import plots
    from gravgis.tools.steps.delivery import deliver_grid
    from gravgis.tools.steps.station_grid import grid_stations

    masks = {"max_distance": max_distance, "max_sigma": max_sigma}
    result = grid_stations(stations, {**options, **masks, "anomaly": anomaly, "method": method})
    title = f"{anomaly.capitalize()} anomalies"
    return deliver_grid(result, lambda: plots.grid_maps(result, list(result.bands), title))
