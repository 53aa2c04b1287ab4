"""The `screen` tool."""

from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.stations import StationOptions, StationSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class ScreenOptions(StationOptions, LayerOutput, total=False):
    pass


@tool("Screen for blunders", "Stations")
def screen(
    stations: StationSource,
    *,
    threshold: Annotated[
        float,
        Param(
            "Threshold (standard deviations)",
            "Flag a station that differs from its prediction by more standard deviations.",
            minimum=2,
        ),
    ] = 3.5,
    **options: Unpack[ScreenOptions],
) -> "GeoDataFrame":
    """Flag stations that disagree with their neighbours. None is deleted.

    Each station is predicted from the others, suspects excepted, so that one blunder does not
    condemn its neighbours. It gains predicted_mgal, residual_mgal (observed less predicted),
    residual_sigma_mgal, their ratio z_score, and suspect. A suspect may be a real, sharp anomaly.

    Source: leave-one-out residuals of collocation (Dubrule 1983).
    """
    from gravgis.tools.steps.station_screening import screen_stations

    return screen_stations(stations, threshold, options)
