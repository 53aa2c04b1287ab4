"""How passes are read and adjusted, and the settings of the three altimetry methods."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.reading import PositionReading, ValueUnit
from gravgis.tools.options.removal import ReferenceOptions
from gravgis.tools.options.sources import RasterSource

AltimetryMethod: TypeAlias = Literal["collocation", "inverse-stokes", "fourier"]


class TrackOptions(ReferenceOptions, PositionReading, total=False):
    value: Annotated[
        str | None,
        Param(
            "Geoid or sea surface column",
            "The column or variable of the heights. Default: one named geoid or ssh.",
            "column",
        ),
    ]
    value_unit: ValueUnit
    sigma: Annotated[
        float | str | None,
        Param(
            "Height error (m)",
            "The heights' standard error in metres, or its column. Default: from the data.",
            "number_or_column",
            minimum=0.001,
            advanced=True,
        ),
    ]
    pass_column: Annotated[
        str | None,
        Param(
            "Pass column",
            "What names each pass. Default: a column pass, track or arc, with cycle and mission; "
            "without one, passes are split at gaps and turns.",
            "column",
            advanced=True,
        ),
    ]
    topography_column: Annotated[
        str | None,
        Param(
            "Dynamic topography column",
            "Dynamic ocean topography in metres, to subtract from sea surface heights.",
            "column",
        ),
    ]
    topography: Annotated[
        RasterSource | Sequence[RasterSource] | None,
        Param(
            "Dynamic topography files",
            "Dynamic ocean topography in metres, as one raster or as netCDF pass files.",
            "file",
            many=True,
        ),
    ]
    flag: Annotated[
        str | Sequence[str] | None,
        Param(
            "Quality flags",
            "Leave out heights where this column is not 0; NAME:MASK tests only those bits. May be "
            "repeated. Default: the usual flags, where the data have them; 'none' uses no flag.",
            "text",
            many=True,
            advanced=True,
        ),
    ]
    keep_spikes: Annotated[
        bool,
        Param("Keep spikes", "Use heights that stand far out too.", default=False, advanced=True),
    ]
    adjust: Annotated[
        Literal["bias", "tilt", "none"],
        Param(
            "Pass adjustment",
            "What to estimate for each pass: a bias, a bias and a tilt, or nothing.",
            default="bias",
        ),
    ]


class MethodOptions(TypedDict, total=False):
    radius: Annotated[
        str | None,
        Param(
            "Data radius",
            "How far away heights are used. Default: 10deg; for fourier, arcs within 3deg; "
            "with --published, 4deg (7deg without a reference model).",
            "distance",
            advanced=True,
        ),
    ]
    count: Annotated[
        int | None,
        Param(
            "Heights in a solution",
            "collocation: the most heights, after thinning, for each tile. "
            "Default: 900, and more for areas over 3°.",
            minimum=50,
            maximum=6000,
            advanced=True,
        ),
    ]
    published: Annotated[
        bool,
        Param(
            "Published settings",
            "collocation: Rapp's global covariance, fixed cap and every third height.",
            default=False,
            advanced=True,
        ),
    ]
    every: Annotated[
        int | None,
        Param(
            "Thinning",
            "--published: use one height in so many. Default: 3.",
            minimum=1,
            maximum=1_000_000,
            advanced=True,
        ),
    ]
    offset: Annotated[
        float | None,
        Param(
            "Offset (m)",
            "inverse-stokes, fourier and --published: how far the heights lie above the reference "
            "geoid for their ellipsoid and datum alone. Default: their mean difference from it.",
            minimum=-100,
            maximum=100,
            advanced=True,
        ),
    ]
    ring_width: Annotated[
        str | None,
        Param("Ring width", "inverse-stokes. Default: 0.5deg.", "distance", advanced=True),
    ]
    inner_radius: Annotated[
        str | None,
        Param(
            "Regularising cap",
            "inverse-stokes: the radius within which the geoid is taken as level. Default: 0.1deg.",
            "distance",
            advanced=True,
        ),
    ]
    arc_length: Annotated[
        int | None,
        Param(
            "Shortest arc (heights)",
            "fourier: the fewest heights in a row that make an arc. Default: 100.",
            minimum=3,
            advanced=True,
        ),
    ]
    arc_gap: Annotated[
        str | None,
        Param(
            "Longest gap",
            "fourier: a gap that ends an arc. Default: 0.5deg for large areas, 0.3deg for small.",
            "distance",
            advanced=True,
        ),
    ]
    lags: Annotated[
        int | None,
        Param(
            "Spectral intervals",
            "fourier: the number of lags, about 14 km each. Default: 60 for large areas, "
            "75 for small.",
            minimum=4,
            maximum=500,
            advanced=True,
        ),
    ]
