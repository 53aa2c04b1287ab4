"""Codes 3 and 4: means from Bouguer and free-air maps (Parts I and II, sections 1 and 2)."""

from typing import NamedTuple

import numpy as np

from gravgis.areas.averages import area_statistics
from gravgis.areas.rasters import Raster
from gravgis.areas.sets import Areas
from gravgis.collocation.fields import AreaMeans
from gravgis.geodesy.masses import ROCK_KG_M3
from gravgis.methods.dmaac.accuracy import BLANK_SQUARE_MGAL, PLATE_MGAL_PER_M, with_error_parts
from gravgis.runtime.arrays import Floats

LEAST_COVERAGE = 0.5
"""An area of which a map shows less gets no mean."""


class MapReading(NamedTuple):
    """What a map says of each area."""

    mean_mgal: Floats
    estimation_mgal: Floats
    """The error of reading the mean off the map."""
    coverage: Floats


def read_grid(anomaly: Raster, areas: Areas) -> MapReading:
    """A grid's mean is exact, so reading it adds no error."""
    statistics = area_statistics(anomaly, areas)
    return MapReading(statistics.mean, np.zeros(len(areas)), statistics.coverage)


def plate_mgal(height_m: Floats | float, density_kg_m3: float = ROCK_KG_M3) -> Floats:
    """The paper's 0.1119 mGal/m times a mean height, scaled for another density."""
    return np.asarray(PLATE_MGAL_PER_M * density_kg_m3 / ROCK_KG_M3 * height_m)


def map_means(
    reading: MapReading,
    accuracy_mgal: float,
    restored_mgal: Floats | float = 0.0,
    restored_error_mgal: Floats | float = 0.0,
) -> AreaMeans:
    """Free-air means, with the plate restored to those of a Bouguer map.

    What lies off the map counts as blank, with the paper's blanket error for blank squares.
    """
    shown = reading.coverage >= LEAST_COVERAGE
    return with_error_parts(
        np.where(shown, reading.mean_mgal + restored_mgal, np.nan),
        point=accuracy_mgal,
        elevation=restored_error_mgal,
        representation=np.hypot(
            reading.estimation_mgal, BLANK_SQUARE_MGAL * (1 - reading.coverage)
        ),
        coverage=reading.coverage,
    )
