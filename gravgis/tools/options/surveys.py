"""Several surveys in one table of stations."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from gravgis.tools.description import Param


class SurveyOptions(TypedDict, total=False):
    source: Annotated[
        str | None,
        Param(
            "Survey column",
            "The column that names each station's survey. Each survey's offset and noise "
            "are then estimated against its neighbours, and reported.",
            "column",
        ),
    ]
    adjust_sources: Annotated[
        bool,
        Param(
            "Apply the surveys' offsets and noise",
            "Subtract each survey's estimated offset, and weight it by its estimated noise.",
            default=False,
        ),
    ]
    trust_source: Annotated[
        str | Sequence[str] | None,
        Param(
            "Trusted surveys",
            "A survey whose offset is zero. Default: the median survey. May be repeated.",
            "text",
            many=True,
            advanced=True,
        ),
    ]
    drop_source: Annotated[
        str | Sequence[str] | None,
        Param(
            "Surveys to drop",
            "A survey to leave out. May be repeated.",
            "text",
            many=True,
            advanced=True,
        ),
    ]
    scale_source: Annotated[
        str | Sequence[str] | None,
        Param(
            "Surveys to scale",
            "NAME=FACTOR multiplies a survey's anomalies, before any shift. May be repeated.",
            "text",
            many=True,
            advanced=True,
        ),
    ]
    shift_source: Annotated[
        str | Sequence[str] | None,
        Param(
            "Surveys to shift",
            "NAME=MGAL adds to a survey's anomalies. May be repeated.",
            "text",
            many=True,
            advanced=True,
        ),
    ]


def survey_columns(options: SurveyOptions) -> list[str]:
    """The columns to read with the stations."""
    source = options.get("source")
    return [] if source is None else [source]
