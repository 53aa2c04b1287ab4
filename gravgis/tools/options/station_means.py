"""The options of `means_from_stations`."""

from typing import Annotated, Literal, TypeAlias, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.areas import AreaOptions
from gravgis.tools.options.outputs import ClusterOptions, LayerOrRasterOutput
from gravgis.tools.options.stations import StationOptions

MeansMethod: TypeAlias = Literal[
    "adaptive", "dmaac-prediction", "dmaac-average", "dmaac-bathymetry"
]


class _PredictionRules(TypedDict, total=False):
    neighbours: Annotated[
        int,
        Param(
            "Stations in a prediction",
            "dmaac-prediction: how many of the nearest stations predict a 5′ mean.",
            default=10,
            minimum=1,
            maximum=50,
            advanced=True,
        ),
    ]
    spare_neighbours: Annotated[
        int,
        Param(
            "Spare stations",
            "dmaac-prediction: how many more are considered, to replace rejected ones.",
            default=1,
            minimum=0,
            maximum=50,
            advanced=True,
        ),
    ]
    rejection: Annotated[
        float,
        Param(
            "Rejection criterion (standard deviations)",
            "dmaac-prediction: reject a station that lies this far from the mean of the nearest.",
            default=2.0,
            minimum=0,
            advanced=True,
        ),
    ]


class StationMeansOptions(
    AreaOptions, StationOptions, _PredictionRules, LayerOrRasterOutput, ClusterOptions, total=False
):
    pass
