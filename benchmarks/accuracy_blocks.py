"""Every block method against real 1° means, half of them withheld in patches.

    python -m benchmarks.accuracy_blocks FOLDER [--seed N]

FOLDER holds complete global grids named anomaly_1deg.tif and elevation_1deg.tif.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

import gravgis
from gravgis.areas.averages import area_statistics
from gravgis.areas.schemes import equal_area_blocks
from gravgis.io.raster_reader import read_raster
from gravgis.methods.cruz.classes import ROUGH_MGAL
from gravgis.methods.cruz.comparison import rms
from gravgis.results import Grid
from gravgis.runtime.arrays import Floats
from gravgis.tools.options.grid_means import GRID_METHODS

NOISE_MGAL = 5.0
# Cruz (1982): the "true" means of Table 5, and the slopes of Table 12 in the very rough blocks.
TONGA_MGAL = {
    **{1005: 11.1, 1006: 9.2, 1007: 2.4, 1008: -2.9, 1075: 19.4, 1076: 21.7, 1077: 5.3},
    **{1078: -4.3, 1142: 23.4, 1143: 21.6, 1144: 10.3, 1145: 4.1, 1208: 16.5, 1209: 16.0},
    **{1210: 17.9, 1211: -0.5, 1270: 22.2, 1271: 17.0, 1272: 13.4, 1273: 0.7, 1329: 27.1},
    **{1330: 2.4, 1331: 7.7, 1332: 6.2},
}
TRENCH_SLOPES = {1076: 0.03406, 1144: 0.03328, 1209: 0.02376, 1271: 0.04299}


def variants() -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {"`adaptive`": {}}
    for method in GRID_METHODS[1:-1]:
        found[f"`{method}`"] = {"method": method, "covariance": "cruz-table-1"}
    for table in (11, 23):
        elevations = {"elevation_covariance": f"cruz-table-{table}"}
        found[f"`cruz-e`, Table {table}"] = found["`cruz-a`"] | {"method": "cruz-e", **elevations}
    found["`cruz-a`, Table 9 if rough"] = found["`cruz-a`"] | {"rough_covariance": "cruz-table-9"}
    found["`cruz-a`, estimated"] = {"method": "cruz-a"}
    found["`cruz-e`, estimated"] = {"method": "cruz-e"}
    found["`cruz-e`, estimated by block"] = {"method": "cruz-e", "centring": "block"}
    return found


def with_gaps(truth: Floats, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    patches = gaussian_filter(random.normal(size=truth.shape), 1.2, mode=("reflect", "wrap"))
    noisy = truth + random.normal(0, NOISE_MGAL, truth.shape)
    return np.where(patches > np.median(patches), noisy, np.nan)


def main(folder: Path, seed: int) -> None:
    complete, dem = read_raster(folder / "anomaly_1deg.tif", "truth"), folder / "elevation_1deg.tif"
    truth = area_statistics(complete, equal_area_blocks(5))
    spec = complete.grid
    observed = Grid({"anomaly_mgal": with_gaps(complete.values(), seed)}, spec.transform, spec.crs)
    rough = truth.spread >= ROUGH_MGAL
    tonga, trench = (np.isin(np.arange(1, 1655), list(ids)) for ids in (TONGA_MGAL, TRENCH_SLOPES))
    print("| Method | World | Rough | Other | Empty | Tonga | Trench |\n|---" + "|--:" * 6 + "|")
    for label, options in variants().items():
        means = gravgis.means_from_grid(observed, dem=dem, sigma=NOISE_MGAL, **options)
        error = means["anomaly_mgal"].to_numpy() - truth.mean
        inside = np.abs(error) <= 1.96 * means["sigma_mgal"].to_numpy()
        seen = means["count"].to_numpy() > 0
        groups = seen, seen & rough, seen & ~rough, ~seen, tonga, trench
        scores = (f"{rms(error[group]):.2f} ({inside[group].mean():.0%})" for group in groups)
        print(f"| {label} | {' | '.join(scores)} |")
    print(f"| Blocks | {' | '.join(str(group.sum()) for group in groups)} |\n")

    printed = np.array(list(TONGA_MGAL.values()))
    print(f"Complete data against Table 5: {rms(truth.mean[tonga] - printed):.1f} mGal RMS.")
    fitted = gravgis.means_from_grid(folder / "anomaly_1deg.tif", dem=dem, method="cruz-b")
    for (block, slope), ours in zip(
        TRENCH_SLOPES.items(), fitted["slope_mgal_m"][trench], strict=True
    ):
        print(f"Block {block}: slope {ours:.3f} mGal/m; Table 12 has {slope:.3f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure every block method on real data.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1982, help="of the gaps and the noise")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*It was repaired")
    main(arguments.folder, arguments.seed)
