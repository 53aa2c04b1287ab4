"""Reads polygons as areas to average over."""

from typing import Any

import numpy as np

from gravgis.areas.outlines import split_at_antimeridian
from gravgis.areas.sets import Areas
from gravgis.io.table_reader import read_table


def read_polygons(source: Any, role: str) -> Areas:
    frame = read_table(source, role).to_crs(4326)
    shapes = np.array([split_at_antimeridian(shape) for shape in frame.geometry])
    columns = {name: frame[name].array for name in frame if name != frame.geometry.name}
    return Areas.from_polygons(shapes, columns)
