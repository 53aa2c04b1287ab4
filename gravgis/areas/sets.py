"""A set of areas to average over: equal-area blocks, equal-angle cells or any polygons."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely
from scipy import sparse

from gravgis.areas.bounds import Bounds
from gravgis.areas.grids import GridSpec
from gravgis.areas.outlines import box_outlines
from gravgis.areas.overlap import box_overlap, polygon_area_km2, polygon_overlap
from gravgis.geodesy.sphere import KM_PER_DEGREE, box_area_km2, wrap_longitude
from gravgis.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Areas:
    """Each area has a box in degrees with west < east: itself, or a polygon's envelope."""

    kind: Literal["blocks", "cells", "polygons"]
    west: Floats
    south: Floats
    east: Floats
    north: Floats
    size_deg: float | None = None
    """The nominal side of a block or a cell."""
    columns: dict[str, Any] = field(default_factory=dict)
    """What names each area: `block_id`, or a polygon layer's own attributes."""
    polygons: Floats | None = None
    """Valid shapes in longitude and latitude, split at 180°."""

    @classmethod
    def from_polygons(cls, polygons: Floats, columns: dict[str, Any]) -> "Areas":
        boxes = np.array([_envelope(polygon) for polygon in polygons])
        west, south, east, north = boxes.T
        return cls("polygons", west, south, east, north, columns=columns, polygons=polygons)

    def __len__(self) -> int:
        return len(self.west)

    def take(self, chosen: Any) -> "Areas":
        """The areas picked by a mask, a slice or indices."""
        return replace(
            self,
            west=self.west[chosen],
            south=self.south[chosen],
            east=self.east[chosen],
            north=self.north[chosen],
            columns={name: values[chosen] for name, values in self.columns.items()},
            polygons=None if self.polygons is None else self.polygons[chosen],
        )

    def within(self, bounds: Bounds) -> "Areas":
        """Those that share some area with the bounds."""
        chosen = bounds.overlaps(self.west, self.south, self.east, self.north)
        if self.polygons is not None:
            box = np.array([[bounds.west], [bounds.south], [bounds.east], [bounds.north]])
            outline = box_outlines(*box)[0]
            touching = shapely.touches(outline, self.polygons)
            chosen &= shapely.intersects(outline, self.polygons) & ~touching
        return self.take(chosen)

    @property
    def longitude(self) -> Floats:
        """Of the box's centre, in -180..180."""
        return wrap_longitude((self.west + self.east) / 2)

    @property
    def latitude(self) -> Floats:
        return np.asarray((self.south + self.north) / 2)

    @cached_property
    def area_km2(self) -> Floats:
        if self.polygons is not None:
            return polygon_area_km2(self.polygons)
        return box_area_km2(self.west, self.south, self.east, self.north)

    @cached_property
    def geometry(self) -> Floats:
        if self.polygons is not None:
            return self.polygons
        return box_outlines(self.west, self.south, self.east, self.north)

    @cached_property
    def bounds(self) -> Bounds:
        """The narrowest bounds that hold every area."""
        return Bounds.covering(self.west, self.south, self.east, self.north)

    def box(self, index: int) -> Bounds:
        sides = (self.west, self.south, self.east, self.north)
        return Bounds(*(float(side[index]) for side in sides))

    def overlap(self, lattice: GridSpec) -> sparse.csr_array:
        """Areas by the lattice's flattened cells: the true shared area, km²."""
        if self.polygons is not None:
            return polygon_overlap(self.polygons, lattice)
        return box_overlap(self.west, self.south, self.east, self.north, lattice)

    def quadrature(self, index: int, spacing_km: float) -> tuple[Floats, Floats, Floats]:
        """Longitudes, latitudes and weights summing to 1, for a mean over one area."""
        box = self.box(index)
        widest = box.widest_cosine
        rows = max(math.ceil((box.north - box.south) * KM_PER_DEGREE / spacing_km - 1e-9), 1)
        columns = max(math.ceil(box.width * widest * KM_PER_DEGREE / spacing_km - 1e-9), 1)
        lattice = GridSpec.dividing(box, rows, columns)
        shared = self.take([index]).overlap(lattice)
        row, column = np.divmod(shared.indices, columns)
        longitude, latitude = lattice.to_degrees(column + 0.5, row + 0.5)
        return wrap_longitude(longitude), latitude, shared.data / shared.data.sum()


def _envelope(polygon: shapely.Geometry) -> tuple[float, float, float, float]:
    box = Bounds.covering(*shapely.bounds(shapely.get_parts(polygon)).T)
    return box.west, box.south, box.east, box.north
