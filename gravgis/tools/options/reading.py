"""How to read a table or a raster where the file does not say."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias, TypedDict

from gravgis.tools.description import Param

ValueUnit: TypeAlias = Annotated[
    str | None,
    Param(
        "Unit of the values",
        "mGal, uGal, Gal, gu, um/s2 or m/s2; for geoid heights m, cm or mm. "
        "Default: the file's own, else mGal or m.",
        advanced=True,
    ),
]


class _Reading(TypedDict, total=False):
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


class RasterReading(_Reading, total=False):
    """For a raster."""

    band: Annotated[
        str | None,
        Param("Band", "The raster's band or variable, by name or by number from 1.", advanced=True),
    ]
    value_unit: ValueUnit


class PositionReading(_Reading, total=False):
    """For a table of positions."""

    longitude: Annotated[
        str | None, Param("Longitude column", "Longitude or x.", "column", advanced=True)
    ]
    latitude: Annotated[
        str | None, Param("Latitude column", "Latitude or y.", "column", advanced=True)
    ]
    encoding: Annotated[
        str | None,
        Param("Text encoding", "A legacy code page, such as cp1251 or gbk.", advanced=True),
    ]


class PointReading(PositionReading, total=False):
    """For a table of positions with heights."""

    height: Annotated[str | None, Param("Height column", "Height above sea level.", "column")]
    depth: Annotated[
        str | None,
        Param("Depth column", "Depth of the water under a point at sea.", "column", advanced=True),
    ]
    height_unit: Annotated[
        str | None,
        Param(
            "Unit of heights and depths",
            "m, km, ft, usft or fathom. Default: the file's own, else m.",
            advanced=True,
        ),
    ]


class TableReading(PointReading, total=False):
    """For a table of observations."""

    value: Annotated[str | None, Param("Value column", "The observed value.", "column")]
    value_unit: ValueUnit
