"""The `trend` tool."""

from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.stations import StationOptions, StationSource
from gravgis.tools.options.trend import TrendOptions
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from gravgis.results import Report


class TrendToolOptions(TrendOptions, StationOptions, LayerOutput, total=False):
    density: Annotated[
        float,
        Param(
            "Density (kg/m³)",
            "Remove a Bouguer slab of this density, kg/m³, before a trend that has no height "
            "term. By default the anomalies are taken as they are.",
            default=0.0,
            minimum=0,
            maximum=10_000,
            advanced=True,
        ),
    ]


@tool("Fit a trend", "Analysis")
def trend(stations: StationSource, **options: Unpack[TrendToolOptions]) -> "Report":
    """Fit a trend to stations, and see how much of the field it explains.

    The default is a + b·h, with the density that b implies. The stations gain trend_mgal, which
    includes any reference model, and residual_mgal. A table gives each parameter with its
    standard error, and the variance before and after.

    Source: Papp (1992), equations 8 to 14.
    """
    from gravgis.tools.steps.trend_report import trend_report

    return trend_report(stations, options)
