"""From a map, as a raster or as contour lines, to area means."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gravgis.areas.averages import area_statistics
from gravgis.areas.rasters import Raster
from gravgis.areas.sets import Areas
from gravgis.geodesy.masses import SEA_WATER_KG_M3
from gravgis.io.coordinate_systems import horizontal_crs
from gravgis.io.raster_reader import is_raster, read_raster
from gravgis.io.sources import own_settings
from gravgis.io.table_reader import read_table
from gravgis.io.units import stated_unit
from gravgis.methods.dmaac.contours import Contours, read_contours
from gravgis.methods.dmaac.maps import LEAST_COVERAGE, MapReading, plate_mgal, read_grid
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import InputError
from gravgis.runtime.reporting import note, warn
from gravgis.tools.options.areas import AreaOptions
from gravgis.tools.steps.areas import choose_areas
from gravgis.tools.steps.ground import Ground
from gravgis.tools.steps.ground_rasters import heights_and_depths

_LEVEL_NAMES = ("anomaly_mgal", "anomaly", "mgal", "level", "contour", "value", "elev", "z")
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


def read_map(
    source: Any, reading: Mapping[str, Any], options: AreaOptions
) -> tuple[Areas, MapReading]:
    """The chosen areas, and what the map says of each."""
    if is_raster(source):
        anomaly = read_raster(source, "ANOMALY", reading)
        areas = choose_areas(options, anomaly.grid.bounds)
        return areas, read_grid(anomaly, areas)
    contours = _contour_lines(source, reading)
    areas = choose_areas(options, contours.bounds)
    return areas, read_contours(contours, areas)


def restored_plate(
    dem: Raster, areas: Areas, density: float, dem_sigma: float, *, depths: str = "sea"
) -> tuple[Floats, Floats]:
    """What turns each area's mean Bouguer anomaly into a free-air one, and its error."""
    height, depth = heights_and_depths(Ground(dem, "land" if depths == "land" else "sea"))
    restored = plate_mgal(_mean_heights(height, areas), density)
    at_sea = area_statistics(depth.mapped(np.sign), areas).mean
    error = plate_mgal(dem_sigma, density) * (1 - at_sea)
    if depths == "filled-sea":
        contrast = density - SEA_WATER_KG_M3
        restored = restored - plate_mgal(area_statistics(depth, areas).mean, contrast)
        error = error + plate_mgal(dem_sigma, contrast) * at_sea
    elif wet := np.sum(at_sea > 0):
        note(f"{wet:,} areas reach below sea level: Bouguer anomalies there count as free-air.")
    return restored, error


def _mean_heights(height: Raster, areas: Areas) -> Floats:
    """NaN where the DEM covers too little of an area."""
    statistics = area_statistics(height, areas)
    covered = statistics.coverage >= LEAST_COVERAGE
    if partly := np.sum(covered & (statistics.coverage < 0.99)):
        warn(f"{height.name} covers only part of {partly:,} areas: that part gives their height.")
    return np.where(covered, statistics.mean, np.nan)


def _contour_lines(source: Any, reading: Mapping[str, Any]) -> Contours:
    frame = read_table(source, "MAP")
    name = "MAP" if isinstance(source, pd.DataFrame) else str(source)
    if not hasattr(frame, "crs"):
        raise InputError(f"{name} has no geometry: give a raster, or a layer of contour lines.")
    reading = {**reading, **own_settings(source)}
    if reading.get("crs") is not None:
        frame = frame.set_crs(horizontal_crs(reading["crs"], "--crs"), allow_override=True)
    if frame.crs is None:
        raise InputError(f"{name} has no CRS: state it with --crs.")
    column = _level_column(frame, reading.get("value"), name)
    level = pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
    parts, row = shapely.get_parts(frame.geometry.to_crs(4326).to_numpy(), return_index=True)
    usable = np.isin(shapely.get_type_id(parts), _LINES) & ~shapely.is_empty(parts)
    usable &= np.isfinite(level[row]) & ~np.isin(level[row], reading.get("missing") or ())
    if not usable.any():
        raise InputError(
            f"{name} has no line with a number in {column!r}: give contour lines and their "
            "--value, or use means-from-stations for points."
        )
    if unused := len(frame) - len(np.unique(row[usable])):
        note(f"Left out {unused:,} features of {name} that are not lines with a level.")
    unit = stated_unit(reading.get("value_unit") or "mGal", "gravity", "--value-unit")
    return Contours(name, parts[usable], unit.factor * level[row[usable]])


def _level_column(frame: pd.DataFrame, given: str | None, name: str) -> str:
    columns = {str(column).lower(): column for column in frame if column != frame.geometry.name}
    if given in frame:
        return str(given)
    wanted = _LEVEL_NAMES if given is None else (given.lower(),)
    found = [columns[candidate] for candidate in wanted if candidate in columns]
    if given is None and not found:
        numeric = frame.select_dtypes("number").columns
        found = [column for column in numeric if str(column).lower() not in ("id", "fid")]
    if len(found) != 1:
        cause = f"has no column {given!r}" if given else "does not say which column is the level"
        listed = ", ".join(map(str, columns.values())) or "none"
        raise InputError(f"{name} {cause}: name one with --value (it has: {listed}).")
    return str(found[0])
