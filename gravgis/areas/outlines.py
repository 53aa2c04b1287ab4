"""Valid geometries in -180..180 that reproject well."""

import numpy as np
import shapely
from shapely import affinity

from gravgis.geodesy.sphere import wrap_longitude
from gravgis.runtime.arrays import Floats

_LONGEST_EDGE_DEG = 1.0


def box_outlines(west: Floats, south: Floats, east: Floats, north: Floats) -> Floats:
    """Densified boxes; one that crosses 180° has two parts."""
    # Rounding makes neighbours share their edges to the last bit, whatever turn they were in.
    start = wrap_longitude(np.round(west, 9))
    start, end = np.round(start, 9), np.round(start + (east - west), 9)
    south, north = np.round(south, 9), np.round(north, 9)
    whole = end - start >= 360
    start, end = np.where(whole, -180, start), np.where(whole, 180, end)
    outlines = shapely.box(start, south, np.minimum(end, 180), north)
    split = end > 180
    if split.any():
        beyond = shapely.box(-180, south[split], np.round(end[split] - 360, 9), north[split])
        outlines[split] = shapely.multipolygons(np.column_stack([outlines[split], beyond]))
    return np.asarray(shapely.segmentize(outlines, _LONGEST_EDGE_DEG))


def split_at_antimeridian(shape: shapely.Geometry) -> shapely.Geometry:
    """The area of a shape drawn in any turn of longitude, made valid and brought to -180..180."""
    shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    west, _, east, _ = shape.bounds
    if shape.is_empty or (west >= -180 and east <= 180):
        return shape
    world = shapely.box(-180, -90, 180, 90)
    turns = [affinity.translate(shape, shift) & world for shift in (-360, 0, 360)]
    return shapely.union_all([part for part in shapely.get_parts(turns) if part.area > 0])
