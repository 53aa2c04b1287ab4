"""What is known beforehand, and so is removed before predicting and restored afterwards."""

from typing import Annotated, Literal, TypeAlias, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.sources import FilePath

HALF_DEGREE = "55.6km"
"""The radius of Goad et al., and the resolution of a model of degree 360."""

MaxDegree: TypeAlias = Annotated[
    int | None,
    Param("Highest degree", "The model's highest degree to use. Default: all.", minimum=2),
]
Epoch: TypeAlias = Annotated[
    float | None,
    Param(
        "Epoch (year)",
        "The year, such as 2015.5, for a model's time-variable terms. "
        "Default: its latest reference epoch.",
        minimum=1900,
        maximum=2200,
        advanced=True,
    ),
]


class ReferenceOptions(TypedDict, total=False):
    reference: Annotated[
        FilePath | None,
        Param(
            "Reference model",
            "A spherical-harmonic model (ICGEM .gfc, also gzip or zip) to remove and restore.",
            "file",
        ),
    ]
    max_degree: MaxDegree
    epoch: Epoch


class TerrainRemovalOptions(TypedDict, total=False):
    terrain: Annotated[
        Literal["none", "correction", "residual"] | None,
        Param(
            "Terrain removal",
            "Remove and restore the DEM's attraction: the terrain correction, or the residual "
            "terrain, which is what the reference model lacks. It pays with a fine DEM in "
            "mountains; check with validate. Default: none, or correction for --method goad.",
            advanced=True,
        ),
    ]
    terrain_radius: Annotated[
        str,
        Param(
            "Terrain radius",
            "How far out the terrain is removed, such as 55.6km.",
            "distance",
            default=HALF_DEGREE,
            advanced=True,
        ),
    ]
