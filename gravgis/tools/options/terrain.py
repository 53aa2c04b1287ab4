"""How the terrain's masses are modelled."""

from typing import Annotated, Literal, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.removal import HALF_DEGREE
from gravgis.tools.options.sources import RasterSource
from gravgis.tools.options.stations import BelowSeaLevel, Density


class TerrainOptions(TypedDict, total=False):
    radius: Annotated[
        str,
        Param(
            "Radius",
            "How far out the masses count, such as 55.6km. The default is Hayford's zone O.",
            "distance",
            default="166.735km",
        ),
    ]
    outer_dem: Annotated[
        RasterSource | None,
        Param(
            "Outer DEM", "A coarser, wider DEM, used beyond the first and in its gaps.", "raster"
        ),
    ]
    smoothing: Annotated[
        str,
        Param(
            "Smoothing",
            "The resolution of the surface that residual terrain is measured from: "
            "20,000 km over the degree of the reference model that goes with it.",
            "distance",
            default=HALF_DEGREE,
        ),
    ]
    density: Density
    water_density: Annotated[
        float,
        Param(
            "Water density (kg/m³)",
            "The density of the sea, kg/m³.",
            default=1030.0,
            minimum=0,
            maximum=2000,
            advanced=True,
        ),
    ]
    below_sea_level: BelowSeaLevel
    curvature: Annotated[
        bool,
        Param("Earth curvature", "Let the terrain follow the sphere.", default=True, advanced=True),
    ]
    inner_zone: Annotated[
        Literal["fitted", "prisms"],
        Param(
            "Innermost zone",
            "fitted bends a smooth DEM through each station. prisms keeps the DEM's flat cells "
            "as they are: use it for points in the air.",
            default="fitted",
            advanced=True,
        ),
    ]
