"""The methods that turn a raster into area means, and the settings of the published ones."""

from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, TypedDict, Union, get_args

from gravgis.tools.description import Param
from gravgis.tools.options.sources import RasterSource, TableSource

if TYPE_CHECKING:
    from gravgis.covariances.models import CovarianceModel
    from gravgis.results import Report

GridMethod: TypeAlias = Literal[
    "adaptive",
    "kaula-rapp",
    "cruz-a",
    "cruz-a-prime",
    "cruz-b",
    "cruz-c",
    "cruz-d",
    "cruz-two-parameter",
    "cruz-e",
]
GRID_METHODS: tuple[str, ...] = get_args(GridMethod)
CovarianceSource: TypeAlias = Union[TableSource, "CovarianceModel", "Report", None]
AnalysisBlocks: TypeAlias = Annotated[
    float | None,
    Param(
        "Block size (degrees, raster)",
        "For a raster: the equal-area blocks' size; their sub-blocks are a fifth of it. "
        "Default: 5, or five cells if the raster spans less than 10°.",
        advanced=True,
    ),
]
CentringOption: TypeAlias = Annotated[
    Literal["global", "block"] | None,
    Param(
        "Centring of elevations",
        "In a raster's elevation covariances, take elevations from their overall mean "
        "(the default) or from each block's own.",
        advanced=True,
    ),
]


class PublishedOptions(TypedDict, total=False):
    """Settings of the methods of Cruz (1982), apart from the anomalies' covariance."""

    rough_covariance: Annotated[
        CovarianceSource,
        Param(
            "Covariance of rough blocks",
            "Published block methods: a separate covariance for rough blocks. "
            "Give the word estimate, cruz-table-9, a saved covariance or a table.",
            "file",
            advanced=True,
        ),
    ]
    rough_from: Annotated[
        float,
        Param(
            "Rough from (mGal)",
            "The roughness from which a block takes --rough-covariance, mGal.",
            minimum=0,
            default=25.0,
            advanced=True,
        ),
    ]
    indefinite: Annotated[
        Literal["repair", "refuse"],
        Param(
            "Indefinite covariance",
            "Published block methods: what to do if a covariance is not positive definite.",
            default="repair",
            advanced=True,
        ),
    ]
    slope: Annotated[
        float | RasterSource,
        Param(
            "Empirical slope (mGal/m)",
            "cruz-c: the slope of anomaly on elevation in mGal/m, as a number or a raster. "
            "The default is the paper's for the Tonga trench.",
            "number_or_raster",
            default=0.06,
            advanced=True,
        ),
    ]
    significance: Annotated[
        float,
        Param(
            "Significance of the slope",
            "cruz-d and cruz-two-parameter: the one-sided level of the slope's t-test. "
            "0.5 accepts every slope.",
            minimum=0,
            maximum=0.5,
            default=0.0005,
            advanced=True,
        ),
    ]
    min_known: Annotated[
        int,
        Param(
            "Fewest known sub-blocks",
            "A block's slope is estimated only from this many known sub-blocks or more.",
            minimum=2,
            maximum=25,
            default=4,
            advanced=True,
        ),
    ]
    max_slope: Annotated[
        float,
        Param(
            "Steepest slope (mGal/m)",
            "An estimated slope is used only if it is under this, mGal/m.",
            minimum=0,
            default=0.2,
            advanced=True,
        ),
    ]
    elevation_covariance: Annotated[
        CovarianceSource,
        Param(
            "Covariances of elevations",
            "cruz-e: cruz-table-11, cruz-table-23, or a covariance saved from a raster with a "
            "DEM. Default: those saved with --covariance, else estimated from the data.",
            "file",
            advanced=True,
        ),
    ]
    centring: CentringOption
