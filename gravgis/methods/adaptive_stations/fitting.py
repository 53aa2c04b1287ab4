"""Fits the model to a sample of patches, by robust likelihood."""

import numpy as np

from gravgis.collocation.patches import Patches
from gravgis.methods.adaptive_stations import kernels
from gravgis.methods.adaptive_stations.model import StationModel
from gravgis.runtime.arrays import Floats

_SAMPLE = 200


def fit_rows(rows: Floats, patches: Patches) -> StationModel:
    rng = np.random.default_rng(0)
    cover = patches.cover(rows[rng.choice(len(rows), min(len(rows), _SAMPLE), replace=False), :3])
    chosen = rng.permutation(cover.patches)[:_SAMPLE]
    balls, members = patches.balls[chosen], patches.members[chosen]
    real = members >= 0
    scale = float(np.clip(np.median(balls[:, 3]), 0.01, 200))
    spread = max(float(np.var(rows[:, 5])), 1e-6)
    start = np.r_[
        np.log([spread / 4, 2 * scale, spread / 100, scale / 2, 500, 1e-4, spread / 3000]), 0, 0
    ]

    def model(x: Floats) -> StationModel:
        return StationModel(*np.exp(x[:7]).tolist(), *(x[7:] / 50).tolist())

    def evaluate(x: Floats) -> tuple[Floats, Floats]:
        found = np.ones((4, *members.shape))
        kernels.residuals(rows, balls, members, np.tile(model(x).setting, (len(balls), 1)), found)
        return found[2][real], np.log(found[3][real])

    x = start.copy()
    for _ in range(10):
        error, log = evaluate(x)
        moved = [evaluate(x + 1e-4 * step) for step in np.eye(len(x))]
        de = np.array([m[0] - error for m in moved]) * 1e4 * np.exp(-log / 2)
        dl = np.array([m[1] - log for m in moved]) * 1e4
        z = error * np.exp(-log / 2)
        w = 7 / (6 + z * z)
        gradient = de @ (w * z) + dl @ (1 - w * z * z) / 2 + (x - start)
        step = np.linalg.solve((de * w) @ de.T + dl @ dl.T / 2 + np.eye(len(x)), gradient)
        x -= step / max(1, np.abs(step).max())
    return model(x)
