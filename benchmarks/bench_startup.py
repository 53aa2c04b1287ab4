"""How long a user waits before any work starts."""

import os
import sys
from pathlib import Path
from unittest import mock

from benchmarks.harness import GRAVGIS, Row, time_gravgis, time_process
from gravgis.io.samples import sample_path


def run(folder: Path, scale: float) -> list[Row]:
    if scale > 1:
        return []
    peer = min(time_process(sys.executable, "-c", "import verde") for _ in range(3)).seconds
    ours = min(time_process(GRAVGIS, "--help") for _ in range(5))
    rows = [Row("--help", "", ours, "import verde", peer)]
    jobs = {
        "means-from-grid": (sample_path("world_anomaly.tif"), "-o", folder / "means.gpkg"),
        "grid": (
            sample_path("simulated_stations.csv"),
            "--spacing=2arcmin",
            "-o",
            folder / "a.tif",
        ),
    }
    for tool, job in jobs.items():
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / tool)):
            first, second = time_gravgis(tool, *job), time_gravgis(tool, *job)
        remark = f"second run {second.seconds:.1f} s"
        rows.append(Row(f"{tool}, first run ever", "sample data", first, remark=remark))
    return rows
