"""The settings of Goad, Tscherning and Chin's tiles."""

from typing import Annotated, TypedDict

from gravgis.tools.description import Param


class GoadOptions(TypedDict, total=False):
    tile: Annotated[
        str,
        Param(
            "Tile size",
            "A tile's side: an angle that divides 180°. The goad method takes 5arcmin to 1deg.",
            "distance",
            default="30arcmin",
            advanced=True,
        ),
    ]
    start_spacing: Annotated[
        str,
        Param(
            "Starting grid",
            "The goad method first takes the stations nearest to a grid of this spacing. "
            "The paper uses 3arcmin in mountains.",
            "distance",
            default="6arcmin",
            advanced=True,
        ),
    ]
    tolerance: Annotated[
        float,
        Param(
            "Tolerance (mGal)",
            "The goad method adds stations until the others are predicted within this, mGal.",
            default=4.0,
            minimum=0,
            advanced=True,
        ),
    ]
