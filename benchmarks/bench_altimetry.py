"""Times `means-from-altimetry` on simulated passes: 625 one-degree cells at scale 1."""

import math
from pathlib import Path

from benchmarks.harness import Row, time_gravgis
from gravgis.areas.bounds import Bounds
from sample_data.recipes.tracks import REFERENCE, ground_tracks, observe, ocean_field

_SIDE_DEG, _MARGIN_DEG = 25, 4


def run(folder: Path, scale: float) -> list[Row]:
    """No peer: none of the usual packages turns altimetry into anomalies."""
    height = max(round(_SIDE_DEG * math.sqrt(min(scale, 1))), 1)
    width = max(round(_SIDE_DEG**2 * scale / height), 1)
    west, south = -30, -30
    around = (west - _MARGIN_DEG, south - _MARGIN_DEG)
    covered = Bounds(*around, west + width + _MARGIN_DEG, south + height + _MARGIN_DEG)
    tracks, path = observe(ground_tracks(covered), ocean_field(1), 0.3, 1), folder / "tracks.csv"
    tracks.round(5).to_csv(path, index=False)
    common = ["means-from-altimetry", path, "--reference", REFERENCE, "--max-degree", 16]
    common += ["--cells", 1, "-o", folder / "altimetry.gpkg"]
    size, rows = f"{len(tracks):,} heights, {width * height:,} cells", []
    for method in ("collocation", "inverse-stokes", "fourier"):
        time_gravgis(*common, "--method", method, f"--bounds={west},{south},{west + 1},{south + 1}")
        bounds = f"--bounds={west},{south},{west + width},{south + height}"
        timing = time_gravgis(*common, "--method", method, bounds)
        rows.append(Row(f"means-from-altimetry, {method}", size, timing))
    return rows
