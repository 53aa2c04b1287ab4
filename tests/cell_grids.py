"""Small rasters for the tests of the block methods."""

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS

from gravgis.results import Grid

TABLE_1_DEG = [0, 0.9796, 1.6201, 2.5081, 3.4661, 4.3769, 5.3623, 6.2280]
TABLE_1_MGAL2 = [625, 382, 275, 207, 185, 176, 141, 109]


def cells(values, west=0.0, north=5.0, step=1.0, **bands):
    """A grid in degrees. By default its first 5 × 5 cells are the sub-blocks of one block."""
    layers = {"anomaly_mgal": values, **bands}
    layers = {name: np.asarray(band, dtype=float) for name, band in layers.items()}
    return Grid(layers, Affine(step, 0, west, 0, -step, north), CRS.from_epsg(4326))


def write_cells(path, values, west=0.0, north=5.0, step=1.0, *, nodata=np.nan, dtype="float32"):
    height, width = np.shape(values)
    transform = Affine(step, 0, west, 0, -step, north)
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, "EPSG:4326", transform, dtype, nodata
    ) as out:
        out.write(np.asarray(values).astype(dtype), 1)
    return path


def read_cells(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).astype(float).filled(np.nan) * raster.scales[0]


def table_1_matrix():
    """Equations 17 and 18 of Cruz (1982), written out anew."""
    places = [(row, column) for row in range(5) for column in range(5)]
    psi = [[np.hypot(a[0] - b[0], a[1] - b[1]) for a in places] for b in places]
    return np.interp(psi, TABLE_1_DEG, TABLE_1_MGAL2)


def row_weights(north, rows, step=1.0):
    """The true areas of a lattice's rows, in any unit."""
    return -np.diff(np.sin(np.radians(north - step * np.arange(rows + 1))))
