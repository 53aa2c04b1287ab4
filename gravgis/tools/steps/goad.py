"""From the goad options to the method's settings, and from its tiles to columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gravgis.geodesy.distances import Distance
from gravgis.methods.goad import GoadSettings, GoadSurface
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import OptionError

_TILE_LIMITS_DEG = (1 / 12, 1.0)
_MOST_STARTING_NODES_ACROSS = 15


def goad_settings(options: Mapping[str, Any]) -> GoadSettings:
    tile = Distance.parse(options["tile"], "--tile")
    start = Distance.parse(options["start_spacing"], "--start-spacing")
    if not _TILE_LIMITS_DEG[0] - 1e-9 <= tile.degrees <= _TILE_LIMITS_DEG[1] + 1e-9:
        raise OptionError(
            f"--tile is {options['tile']}: Kaula's degrees 360 to 2000 serve tiles from 5arcmin "
            "to 1deg only."
        )
    across = round(tile.degrees / start.degrees)
    if across > _MOST_STARTING_NODES_ACROSS:
        raise OptionError(
            f"--start-spacing {options['start_spacing']} puts {across} nodes across a tile: give "
            f"one that puts {_MOST_STARTING_NODES_ACROSS} or fewer."
        )
    return GoadSettings(tile.degrees, start.degrees, options["tolerance"])


def tile_columns(surface: GoadSurface) -> dict[str, Floats]:
    """What is reported of each fitted tile."""
    tiles = surface.tiles
    correlation = np.array([tile.correlation_km for tile in tiles])
    variance = np.array([tile.variance_mgal2 for tile in tiles])
    return {
        "variance_mgal2": variance,
        "correlation_km": correlation,
        "count": np.array([tile.inside for tile in tiles]),
        "stations_available": np.array([tile.available for tile in tiles]),
        "stations_used": np.array([len(tile.chosen) for tile in tiles]),
        "largest_misfit_mgal": np.array([tile.largest_misfit_mgal for tile in tiles]),
    }
