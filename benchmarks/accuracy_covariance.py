"""Trends, covariances and survey plans on the New Mexico stations.

python -m benchmarks.accuracy_covariance DATA [trends] [methods] [plan]

DATA holds new_mexico/nmfa and new_mexico/dem_30s.tif, of the GRAVSOFT test set, and
reference_model/egm96.gfc.gz.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gravgis

_KEPT, _ADDED, _DRAWS, _THINNINGS = 300, 100, 20, 3


def _misfits(known: pd.DataFrame, withheld: pd.DataFrame, **options: Any) -> tuple[Any, Any]:
    """Predicted less measured, and the standard error stated for that."""
    found = gravgis.predict(known, at=withheld.drop(columns="anomaly_mgal"), **options)
    error = found["anomaly_mgal"].to_numpy() - withheld["anomaly_mgal"].to_numpy()
    return error, np.hypot(found["sigma_mgal"], found["noise_mgal"]).to_numpy()


def _rms_after(known: pd.DataFrame, removed: pd.DataFrame, added: Any) -> float:
    error, _ = _misfits(pd.concat([known, removed.loc[added]]), removed.drop(added))
    return float(np.sqrt(np.mean(error**2)))


def plan(stations: pd.DataFrame) -> None:
    """Thin the stations, and put some back: as planned, and at random."""
    print("thinning   before  planned  planned with --at  random (mean ± sd, best)")
    for seed in range(_THINNINGS):
        rng = np.random.default_rng(seed)
        known = stations.loc[rng.choice(stations.index, _KEPT, replace=False)]
        removed = stations.drop(known.index)
        sites = removed.drop(columns="anomaly_mgal")
        planned = [
            gravgis.survey_plan(known, target=3, count=_ADDED, candidates=sites, at=at).main.index
            for at in (None, sites)
        ]
        draws = [rng.choice(removed.index, _ADDED, replace=False) for _ in range(_DRAWS)]
        choices: list[Any] = [[], *planned, *draws]
        before, area, points, *random = (_rms_after(known, removed, k) for k in choices)
        print(
            f"{seed + 1:8} {before:8.2f} {area:8.2f} {points:18.2f}  "
            f"{np.mean(random):.2f} ± {np.std(random):.2f}, {min(random):.2f}"
        )


def methods(stations: pd.DataFrame, dem: Path) -> None:
    """Predict a random fifth of the stations from the rest."""
    chosen = np.random.default_rng(0).random(len(stations)) < 0.2
    known, withheld = stations[~chosen], stations[chosen]
    cases: dict[str, dict[str, Any]] = {
        "papp": {"method": "papp"},
        "goad": {"method": "goad"},
        "goad with --dem": {"method": "goad", "dem": dem},
        "saved curve fit": {"covariance": gravgis.covariance(known)},
        "saved likelihood fit": {"covariance": gravgis.covariance(known, fit="likelihood")},
        "adaptive": {},
    }
    print(f"{'':22}   RMS    MAD  within 1.96σ")
    for label, options in cases.items():
        error, sigma = _misfits(known, withheld, **options)
        rms, mad = np.sqrt(np.mean(error**2)), np.mean(np.abs(error - np.median(error)))
        print(f"{label:22} {rms:5.2f}  {mad:5.2f}  {np.mean(np.abs(error) < 1.96 * sigma):.0%}")


def trends(stations: pd.DataFrame, model: Path) -> None:
    """Papp's Table 4."""
    rivals = "mean,height,height+plane,reference"
    found = gravgis.validate(
        stations, method="papp", trend=rivals, reference=model, scheme="leave-one-out"
    )
    print(found.main[["trend", "rms_mgal", "mad_mgal"]].round(2).to_string(index=False))


def main(data: str, *parts: str) -> None:
    folder = Path(data) / "new_mexico"
    names = ["station", "latitude", "longitude", "height_m", "anomaly_mgal"]
    stations = pd.DataFrame(np.loadtxt(folder / "nmfa"), columns=names)
    if "trends" in parts or not parts:
        trends(stations, Path(data) / "reference_model" / "egm96.gfc.gz")
    if "methods" in parts or not parts:
        methods(stations, folder / "dem_30s.tif")
    if "plan" in parts or not parts:
        plan(stations)


if __name__ == "__main__":
    main(*sys.argv[1:])
