"""Turns any extent of QGIS into the engine's W,S,E,N in degrees."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameters,
    QgsRectangle,
    QgsReferencedRectangle,
)

Bounds = tuple[float, float, float, float]
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_IN_DEGREES = re.compile(",".join([_NUMBER] * 4) + r"(?:\[EPSG:4326\]\s*)?")


def bounds_text(
    definition: QgsProcessingParameterDefinition, value: Any, context: QgsProcessingContext
) -> str:
    """An extent that names no CRS is in degrees."""
    # QGIS would swap the sides of 170,-170, and so take the rest of the world.
    if isinstance(value, str) and (typed := _IN_DEGREES.fullmatch(value)):
        west, east, south, north = map(float, typed.groups())
    elif isinstance(value, QgsRectangle) and not isinstance(value, QgsReferencedRectangle):
        west, south, east, north = _sides(value)
    else:
        box = QgsProcessingParameters.parameterAsExtent(definition, value, context)
        crs = QgsProcessingParameters.parameterAsExtentCrs(definition, value, context)
        try:
            west, south, east, north = _in_degrees(box, crs, context)
        except QgsCsException as error:
            raise QgsProcessingException(
                "The extent reaches beyond the Earth in its CRS: zoom in, or give it in degrees."
            ) from error
    if east - west >= 360:
        west, east = -180, 180
    elif not -180 <= west <= 180 or not -180 <= east <= 180:
        west, east = (west + 180) % 360 - 180, 180 - (180 - east) % 360
    return ",".join(f"{side:.12g}" for side in (west, max(south, -90), east, min(north, 90)))


def _sides(box: QgsRectangle) -> Bounds:
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


def _in_degrees(
    box: QgsRectangle, crs: QgsCoordinateReferenceSystem, context: QgsProcessingContext
) -> Bounds:
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    if not crs.isValid() or crs == wgs84:
        return _sides(box)
    transform = QgsCoordinateTransform(crs, wgs84, context.transformContext())
    transform.setBallparkTransformsAreAppropriate(True)
    west, south, east, north = _sides(transform.transformBoundingBox(box))
    back = QgsCoordinateTransform(wgs84, crs, context.transformContext())
    if _holds(box, back, 0, 90):
        return -180, south, 180, 90
    if _holds(box, back, 0, -90):
        return -180, -90, 180, north
    if east - west > 180 and not _holds(box, back, 0, (south + north) / 2):
        west, _, east, _ = _sides(transform.transformBoundingBox(box, handle180Crossover=True))
    return west, south, east, north


def _holds(
    box: QgsRectangle, transform: QgsCoordinateTransform, longitude: float, latitude: float
) -> bool:
    try:
        return bool(box.contains(transform.transform(QgsPointXY(longitude, latitude))))
    except QgsCsException:
        return False
