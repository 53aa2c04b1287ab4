"""From a user's options to the settings of a terrain model."""

from collections.abc import Mapping
from typing import Any

from gravgis.geodesy.distances import Distance
from gravgis.geodesy.masses import ROCK_KG_M3, SEA_WATER_KG_M3
from gravgis.runtime.errors import OptionError
from gravgis.topography.effects import TerrainSettings

LONGEST_RADIUS_KM = 600.0
_MOST_SMOOTHINGS_IN_RADIUS = 100
_LONGEST_SMOOTHING_KM = 10_010.0
_LIGHTEST_KG_M3 = 20


def terrain_settings(
    options: Mapping[str, Any], radius: str, flag: str, smoothing_km: float
) -> TerrainSettings:
    """`flag` names the radius in messages. Any of the other `TerrainOptions` may be absent."""
    radius_km = Distance.parse(radius, flag).km
    if not 0.001 <= radius_km <= LONGEST_RADIUS_KM:
        raise OptionError(
            f"{flag} is {radius_km:,g} km: give one from 1m to the limit of "
            f"{LONGEST_RADIUS_KM:g}km. A reference model holds what lies further."
        )
    shortest_km = radius_km / _MOST_SMOOTHINGS_IN_RADIUS
    if not shortest_km <= smoothing_km <= _LONGEST_SMOOTHING_KM:
        raise OptionError(
            f"The smoothing is {smoothing_km:,g} km: with {flag} {radius_km:g}km, give one from "
            f"{shortest_km:.3g}km to 10000km."
        )
    density = options.get("density", ROCK_KG_M3)
    water = options.get("water_density", SEA_WATER_KG_M3)
    for name, value in (("--density", density), ("--water-density", water or SEA_WATER_KG_M3)):
        if value < _LIGHTEST_KG_M3:
            raise OptionError(f"{name} is {value:g}: give it in kg/m³, such as 2670 for rock.")
    return TerrainSettings(
        radius_m=1000 * radius_km,
        smoothing_m=1000 * smoothing_km,
        density=density,
        water_density=0.0 if options.get("below_sea_level") == "land" else water,
        curvature=options.get("curvature", True),
        fit_inner_zone=options.get("inner_zone", "fitted") == "fitted",
    )
