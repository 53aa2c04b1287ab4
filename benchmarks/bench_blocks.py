"""Global block means from a simulated gappy grid, beside Cruz's Method A."""

import math
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

from benchmarks.harness import Row, time_gravgis
from gravgis.runtime.arrays import Floats


def simulate(folder: Path, rows: int) -> tuple[Path, Path]:
    """Anomalies with half of the cells withheld in patches, and their DEM."""
    random = np.random.default_rng(rows)

    def field(radius_deg: float) -> Floats:
        noise = random.standard_normal((rows, 2 * rows), np.float32)
        values = gaussian_filter(noise, radius_deg * rows / 180, mode=("reflect", "wrap"))
        return np.asarray(values / values.std())

    hills = 300 * field(0.4) * np.exp(0.6 * field(3))
    anomaly = 0.06 * hills + 8 * field(0.5) + 12 * field(3) + random.normal(0, 5, hills.shape)
    anomaly[field(1.2) < 0] = np.nan
    transform = rasterio.Affine(180 / rows, 0, -180, 0, -180 / rows, 90)
    paths = folder / f"anomaly{rows}.tif", folder / f"dem{rows}.tif"
    for path, values in zip(paths, (anomaly, hills + 2500 * field(3) - 1500), strict=True):
        layout = (2 * rows, rows, 1, "EPSG:4326", transform, "float32", np.nan)
        with rasterio.open(path, "w", "GTiff", *layout) as raster:
            raster.write(values.astype("float32"), 1)
    return paths


def run(folder: Path, scale: float) -> list[Row]:
    rows = []
    for name, height in (("1°", 180), ("10′", 1080)):
        anomaly, dem = simulate(folder, round(height * math.sqrt(scale)))
        job = ("means-from-grid", anomaly, "--dem", dem, "--sigma", 5, "-o", folder / "means.gpkg")
        if not rows:
            time_gravgis(*job, "--bounds=0,0,5,5")
        peer = time_gravgis(*job, "--method", "cruz-a").seconds
        size = f"{2 * height**2 * scale:,.0f} cells"
        rows.append(Row(f"means-from-grid, {name}", size, time_gravgis(*job), "Method A", peer))
    return rows
