"""Reads polygons as areas to average over."""

from typing import Any

import numpy as np
import shapely

from gravgis.areas.grids import WGS84, transformer
from gravgis.areas.outlines import split_at_antimeridian
from gravgis.areas.sets import Areas
from gravgis.io.coordinate_systems import horizontal_crs, is_undefined
from gravgis.io.sources import own_settings
from gravgis.io.table_reader import open_table, with_outlines
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import InputError
from gravgis.runtime.reporting import note, warn

_LONGEST_PROJECTED_EDGE_M = 10_000.0


def read_polygons(source: Any, role: str) -> Areas:
    """Each row's polygons, valid and in -180..180. Rows with no area are left out."""
    table = with_outlines(open_table(source, role))
    if table.shapes is None:
        raise InputError(f"{table.name} has no geometry, and {role} is to be a layer of polygons.")
    how = f"'{table.name}|crs=EPSG:32613'"
    given = own_settings(source).get("crs", table.shapes.crs)
    if is_undefined(given):
        raise InputError(f"{table.name} does not say what its CRS is: set it, or give {how}.")
    crs = horizontal_crs(given, f"The CRS of {table.name}")
    shapes = np.array([_polygons_of(shape) for shape in table.shapes], object)
    if crs is not WGS84:
        shapes = _in_degrees(shapes, crs)
    x, y = shapely.get_coordinates(shapes).T
    if not np.all((np.abs(x) <= 720) & (np.abs(y) <= 90.001)):
        raise InputError(f"{table.name} reaches off the globe: give its true CRS, as in {how}.")
    shapes = np.array([split_at_antimeridian(shape) for shape in shapes], object)
    kept = shapely.area(shapes) > 0
    if not kept.any():
        raise InputError(f"{table.name} has no polygon with an area: give {role} a layer of them.")
    if not kept.all():
        first = int(np.argmin(kept)) + 1
        warn(
            f"Left out {(~kept).sum():,} row(s) of {table.name} with no area, such as row {first}."
        )
    note(f"Read {table.name}: {kept.sum():,} polygons.")
    frame = table.frame()
    return Areas.from_polygons(
        shapes[kept], {name: frame[name].array[kept] for name in table.columns}
    )


def _polygons_of(shape: shapely.Geometry | None) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape)))
    polygons = [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def _in_degrees(shapes: Floats, crs: Any) -> Floats:
    """Straight edges of a projection are curves in degrees, and may cross 180° or round a pole."""
    convert = transformer(crs, WGS84).transform
    if not crs.is_projected:
        return np.asarray(shapely.transform(shapes, convert, interleaved=False))
    longest = _LONGEST_PROJECTED_EDGE_M / crs.axis_info[0].unit_conversion_factor
    if np.all(np.abs(shapely.get_coordinates(shapes)) < 1e4 * longest):
        shapes = shapely.segmentize(shapes, longest)
    shapes = shapely.transform(shapes, convert, interleaved=False)
    west, _, east, _ = shapely.bounds(shapes).T
    for index in np.flatnonzero(np.isfinite(east - west) & (east - west > 180)):
        shapes[index] = shapely.union_all([_unwrapped(p) for p in shapely.get_parts(shapes[index])])
    return shapes


def _unwrapped(polygon: shapely.Polygon) -> shapely.Geometry:
    areas = []
    for ring in shapely.get_rings(polygon):
        longitude, latitude = shapely.get_coordinates(ring).T
        longitude = np.unwrap(longitude, period=360)
        if abs(longitude[-1] - longitude[0]) > 180:  # It goes round a pole.
            pole = np.copysign(90, latitude.mean())
            longitude, latitude = np.r_[longitude, longitude[[-1, 0]]], np.r_[latitude, pole, pole]
        areas.append(split_at_antimeridian(shapely.Polygon(np.column_stack([longitude, latitude]))))
    return areas[0] - shapely.union_all(areas[1:]) if len(areas) > 1 else areas[0]
