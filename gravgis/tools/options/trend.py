"""Which trend is fitted to stations."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.sources import RasterSource


class TrendOptions(TypedDict, total=False):
    trend: Annotated[
        str | Sequence[str] | None,
        Param(
            "Trend terms, such as height+plane",
            "Terms joined by +: mean, plane, height, basement (needs --basement), raster "
            "(--trend-raster), column (--trend-column), reference (--reference). "
            "validate ranks trends that are separated by commas; other tools combine them.",
            "text",
            many=True,
        ),
    ]
    basement: Annotated[
        RasterSource | None,
        Param(
            "Basement depth",
            "Depth to the basement, positive down, for the trend A/(d − d̄)².",
            "raster",
            advanced=True,
        ),
    ]
    basement_unit: Annotated[
        Literal["m", "km"],
        Param("Basement depth unit", "The unit of --basement.", default="m", advanced=True),
    ]
    trend_raster: Annotated[
        RasterSource | Sequence[RasterSource] | None,
        Param(
            "Trend rasters",
            "A raster that gets a linear term in the trend, such as Moho depth. May be repeated.",
            "raster",
            many=True,
            advanced=True,
        ),
    ]
    trend_column: Annotated[
        str | Sequence[str] | None,
        Param(
            "Trend columns",
            "A column that gets a linear term in the trend. May be repeated.",
            "column",
            many=True,
            advanced=True,
        ),
    ]
    trend_fit: Annotated[
        Literal["collocation", "ols"] | None,
        Param(
            "Trend fitted by",
            "collocation allows for correlated residuals, and states honest errors; ols is "
            "ordinary least squares. Default: collocation, or ols for --method papp.",
            advanced=True,
        ),
    ]
