"""Goad, Tscherning and Chin (1984): collocation in overlapping tiles, each with its own errors."""

from gravgis.methods.goad.settings import GoadSettings
from gravgis.methods.goad.surface import GoadSurface, fit

__all__ = ["GoadSettings", "GoadSurface", "fit"]
