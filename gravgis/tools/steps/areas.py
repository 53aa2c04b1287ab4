"""From the area options to areas, and from their means to a result."""

from collections.abc import Mapping

import geopandas
import numpy as np
import pandas as pd

from gravgis.areas.bounds import WORLD, Bounds
from gravgis.areas.grids import WGS84, GridSpec
from gravgis.areas.schemes import equal_angle_cells, equal_area_blocks
from gravgis.areas.sets import Areas
from gravgis.io.column_names import make_room
from gravgis.results import Grid, Report
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import OptionError, OutputError
from gravgis.tools.options.areas import AreaOptions
from gravgis.tools.steps.delivery import Draw, deliver_grid, deliver_report, wants_raster

DEFAULT_BLOCK_DEG = 5.0
_BANDS = ("anomaly_mgal", "sigma_mgal", "count", "method_code")


def choose_areas(options: AreaOptions, data_bounds: Bounds = WORLD) -> Areas:
    """The areas within --bounds; without it, the blocks or cells that touch the data."""
    chosen = [
        f"--{name}" for name in ("blocks", "cells", "polygons") if options.get(name) is not None
    ]
    if len(chosen) > 1:
        raise OptionError(f"{' and '.join(chosen)} each set the areas: give only one.")
    blocks, cells, given = options.get("blocks"), options.get("cells"), options.get("bounds")
    if cells is None and wants_raster():
        raise OutputError("Only --cells can be written as a grid: add it, or name a .gpkg output.")
    bounds = None if given is None else Bounds.parse(given)
    if options.get("polygons") is not None:
        from gravgis.io.polygon_reader import read_polygons

        areas = read_polygons(options["polygons"], "--polygons")
        areas = areas if bounds is None else areas.within(bounds)
        if not len(areas):
            raise OptionError("No polygon of --polygons lies within --bounds: widen the bounds.")
        return areas
    bounds = bounds or data_bounds.with_area()
    if cells is not None:
        return equal_angle_cells(cells, bounds)
    return equal_area_blocks(DEFAULT_BLOCK_DEG if blocks is None else blocks, bounds)


def area_frame(areas: Areas, results: Mapping[str, Floats]) -> geopandas.GeoDataFrame:
    """The areas as a layer: what names them, the results, and where they lie."""
    place = {"longitude": areas.longitude, "latitude": areas.latitude}
    place |= {"west_deg": areas.west, "south_deg": areas.south}
    place |= {"east_deg": areas.east, "north_deg": areas.north}
    added = {**results, **({} if areas.kind == "polygons" else place), "area_km2": areas.area_km2}
    own = make_room(pd.DataFrame(areas.columns, index=range(len(areas))), added)
    return geopandas.GeoDataFrame(own.assign(**added), geometry=areas.geometry, crs=WGS84)


def cell_grid(cells: Areas, bands: Mapping[str, Floats]) -> Grid:
    """Values of equal-angle cells as a grid, empty where there is no cell."""
    assert cells.size_deg is not None
    spec = GridSpec.lattice(cells.bounds, cells.size_deg)
    column, row = (index.astype(int) for index in spec.to_pixel(cells.longitude, cells.latitude))
    filled = {name: np.full(spec.shape, np.nan, np.float32) for name in bands}
    for name, values in bands.items():
        filled[name][row, column] = values
    return Grid(filled, spec.transform, spec.crs)


def deliver_means(
    areas: Areas, report: Report, draw: Draw, styled_by: Mapping[str, str] | None = None
) -> Report:
    """Deliver means as layers or, for a raster output, as the bands of a file of cell means."""
    if not wants_raster():
        return deliver_report(report, draw, styled_by)
    from gravgis.methods.codes import METHOD_NUMBERS

    frame = report.main
    if "method_code" in frame:
        frame = frame.assign(method_code=frame["method_code"].map(METHOD_NUMBERS))
    bands = {name: frame[name].to_numpy(float) for name in _BANDS if name in frame}
    report.provenance = deliver_grid(cell_grid(areas, bands), draw).provenance
    report.main.attrs["gravgis"] = report.provenance
    return report
