"""The `survey-plan` tool."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.goad import GoadOptions
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.sources import TableSource
from gravgis.tools.options.stations import StationOptions, StationSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from gravgis.results import Report


class _Places(TypedDict, total=False):
    within: Annotated[
        TableSource | None,
        Param("Allowed areas", "Polygons within which new stations must lie.", "polygons"),
    ]
    along: Annotated[
        TableSource | None,
        Param("Roads", "Lines, such as roads, along which new stations must lie.", "points"),
    ]
    candidates: Annotated[
        TableSource | None,
        Param("Candidate sites", "Points to choose from; they keep their columns.", "points"),
    ]
    bounds: Annotated[
        str | Sequence[float] | None,
        Param(
            "Extent",
            "Where the error counts, as W,S,E,N in degrees. Default: among the stations.",
            "bounds",
        ),
    ]
    polygons: Annotated[
        TableSource | None,
        Param("Area of interest", "Polygons in which the error counts.", "polygons"),
    ]
    at: Annotated[
        TableSource | None,
        Param(
            "Points of interest",
            "Points at which the error counts, in place of an area.",
            "points",
            advanced=True,
        ),
    ]
    spacing: Annotated[
        str | None,
        Param(
            "Search spacing",
            "How finely the area and the roads are searched. Default: some 4,000 nodes or more.",
            "distance",
            advanced=True,
        ),
    ]


class SurveyPlanOptions(_Places, StationOptions, GoadOptions, LayerOutput, total=False):
    pass


@tool("Plan a survey", "Analysis")
def survey_plan(
    stations: StationSource,
    *,
    target: Annotated[
        float,
        Param(
            "Target error (mGal)", "The standard error wanted, mGal.", minimum=0.001, maximum=1000
        ),
    ],
    count: Annotated[
        int, Param("New stations", "How many new stations to place.", minimum=1, maximum=10_000)
    ] = 20,
    method: Annotated[
        Literal["adaptive", "goad"],
        Param(
            "Method",
            "Whose errors are planned for: those of predict and grid, or the paper's, with the "
            "spacing from its equation 13.",
        ),
    ] = "adaptive",
    **options: Unpack[SurveyPlanOptions],
) -> "Report":
    """Find where to measure next, and the station spacing that a target error needs.

    New stations are chosen in turn, each where it most lowers the mean error variance, and each
    has the expected error once it is measured. The layer tiles gives the spacing needed in each
    30′ tile and the share of it that misses the target; errors gives the error at each node,
    today and afterwards. With --dem, a land survey is planned on land only.

    Source: Goad, Tscherning and Chin (1984), section 7, for the spacing.
    """
    from gravgis.tools.steps.survey_plans import plan_survey

    return plan_survey(stations, target, count, {**options, "method": method})
