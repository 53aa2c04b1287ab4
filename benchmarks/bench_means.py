"""Simulated stations to 1° means: 544,000 over an area the size of the United States."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from scipy.ndimage import gaussian_filter

from benchmarks.harness import Row, time_gravgis, time_process

_STATIONS = 544_000
_DEGREES = (20, 50)
_CELLS_PER_DEGREE = 30
_PEER_REMARK = "GMT's plain average is biased to the valleys, and has no honest error"


def simulate(folder: Path, scale: float) -> tuple[Path, Path, int]:
    """A table of stations that crowd in places and favour valleys, and its DEM."""
    rng = np.random.default_rng(1973)
    rows, columns = (
        max(round(side * math.sqrt(scale)), 2) * _CELLS_PER_DEGREE for side in _DEGREES
    )

    def waves(cells: float) -> np.ndarray:
        field = gaussian_filter(rng.standard_normal((rows, columns), np.float32), cells)
        return np.asarray(field / field.std())

    hills = 250 * waves(1) + 300 * waves(4)
    height = np.maximum(1500 + 500 * waves(25) + hills, 0)
    anomaly = 0.1 * hills + 2 * waves(1) + 8 * waves(4) + 12 * waves(15)
    chance = np.exp(0.7 * waves(12) - hills / 500).ravel().astype(float)
    count = round(_STATIONS * scale)
    row, column = np.divmod(rng.choice(chance.size, count, p=chance / chance.sum()), columns)
    step, north = 1 / _CELLS_PER_DEGREE, rows / _CELLS_PER_DEGREE // 2 + 20
    stations, dem = folder / f"means-{count}.csv", folder / f"means-{count}.tif"
    table = {
        "longitude": (column + rng.random(count)) * step - 120,
        "latitude": north - (row + rng.random(count)) * step,
        "height_m": height[row, column],
        "anomaly_mgal": anomaly[row, column] + rng.normal(0, 1, count),
    }
    pd.DataFrame(table).to_csv(stations, index=False, float_format="%.5f")
    place = {"crs": "EPSG:4326", "transform": Affine(step, 0, -120, 0, -step, north)}
    with rasterio.open(dem, "w", "GTiff", columns, rows, 1, dtype="float32", **place) as raster:
        raster.write(height.astype(np.float32), 1)
    return stations, dem, count


def run(folder: Path, scale: float) -> list[Row]:
    output = ("--cells", 1, "-o", folder / "means.tif")
    stations, dem, _ = simulate(folder, 0.002)
    time_gravgis("means-from-stations", stations, "--dem", dem, *output)
    stations, dem, count = simulate(folder, scale)
    peer = _gmt_seconds(folder, stations, dem)
    return [
        Row(
            f"means-from-stations, {method}",
            f"{count:,} stations to 1° cells",
            time_gravgis(
                "means-from-stations", stations, "--dem", dem, "--method", method, *output
            ),
            *(() if peer is None else ("GMT blockmean", peer, _PEER_REMARK)),
        )
        for method in ("adaptive", "dmaac-prediction", "dmaac-average", "dmaac-bathymetry")
    ]


def _gmt_seconds(folder: Path, stations: Path, dem: Path) -> float | None:
    """Plain averages of the same table, in the same cells."""
    if not shutil.which("gmt"):
        return None
    with rasterio.open(dem) as raster:
        west, south, east, north = map(round, raster.bounds)
    layout = (f"-R{west}/{east}/{south}/{north}", "-I1", "-r", "-C", "-E", "-h1", "-i0,1,3")
    return time_process("gmt", "blockmean", stations, *layout, f"->{folder / 'gmt.txt'}").seconds
