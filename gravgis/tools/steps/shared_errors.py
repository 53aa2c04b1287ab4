"""Carries the correlation of cell means' errors into the errors of larger areas.

Neighbouring cells are predicted from the same stations, so their errors do not average out as
independent ones would. A file of cell means records by how much.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from gravgis.areas.averages import area_statistics
from gravgis.areas.rasters import Raster
from gravgis.areas.sets import Areas
from gravgis.collocation.fields import AreaMeans
from gravgis.io.provenance_reader import read_provenance
from gravgis.methods.cruz.cell_means import cell_count
from gravgis.runtime.reporting import note
from gravgis.tools.steps.cells import Cells


def recorded_correlation(source: Any) -> float:
    """Between the errors of two cells some way apart; 0 if the source states none."""
    fitted = (read_provenance(source) or {}).get("fitted") or {}
    return float(fitted.get("cell_error_correlation") or 0.0)


def with_shared_errors(means: AreaMeans, source: Any, cells: Cells, areas: Areas) -> AreaMeans:
    """Means made as if the cells' errors were independent, with what their correlation adds."""
    correlation, anomaly, sigma = recorded_correlation(source), cells.anomaly, cells.sigma
    if not correlation or not isinstance(sigma, Raster):
        return means
    note(f"Allowed for a correlation of {correlation:.2f} between the cells' errors.")
    used = Raster(sigma.name, sigma.grid, lambda part: sigma.read(part) + 0 * anomaly.read(part))
    usual = np.nan_to_num(area_statistics(used, areas).mean)
    pairs = 1 - 1 / np.maximum(cell_count(anomaly, areas), 1)
    return replace(means, sigma_mgal=np.sqrt(means.sigma_mgal**2 + correlation * pairs * usual**2))
