"""How to read a table or a raster where the file does not say."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from gravgis.tools.description import Param


class RasterReading(TypedDict, total=False):
    """Settles how the first argument is read, be it a raster or a table."""

    crs: Annotated[
        str | None,
        Param("Input CRS", "The input's CRS, such as EPSG:32613.", "crs", advanced=True),
    ]
    missing: Annotated[
        float | Sequence[float] | None,
        Param(
            "Missing-value codes",
            "A value that stands for no data, such as 999. May be repeated.",
            "number",
            many=True,
            advanced=True,
        ),
    ]


class PointReading(RasterReading, total=False):
    """For a table of positions."""

    longitude: Annotated[
        str | None, Param("Longitude column", "Longitude or x.", "column", advanced=True)
    ]
    latitude: Annotated[
        str | None, Param("Latitude column", "Latitude or y.", "column", advanced=True)
    ]
    height: Annotated[str | None, Param("Height column", "Height above sea level.", "column")]


class TableReading(PointReading, total=False):
    """For a table of observations."""

    value: Annotated[str | None, Param("Value column", "The observed value.", "column")]
