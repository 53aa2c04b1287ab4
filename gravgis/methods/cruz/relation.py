"""How anomalies follow elevations, over a whole data set (Cruz 1982, section 12)."""

import numpy as np

from gravgis.covariances.area_pairs import within_blocks
from gravgis.methods.cruz import classes
from gravgis.methods.cruz.observed import Observed
from gravgis.runtime.arrays import Floats, Mask

ELEVATION_BIN_M, ANOMALY_BIN_MGAL = 100.0, 5.0


def histogram(observed: Observed, chosen: Mask) -> dict[str, Floats]:
    """Equation 56: how many sub-blocks fall in each bin of elevation and anomaly."""
    elevation = np.floor(observed.elevation_m[chosen] / ELEVATION_BIN_M + 0.5) * ELEVATION_BIN_M
    anomaly = np.floor(observed.anomaly_mgal[chosen] / ANOMALY_BIN_MGAL + 0.5) * ANOMALY_BIN_MGAL
    bins, count = np.unique(np.c_[elevation, anomaly], axis=0, return_counts=True)
    return {"elevation_m": bins[:, 0], "anomaly_mgal": bins[:, 1], "count": count}


def mean_by_elevation(bins: dict[str, Floats]) -> dict[str, Floats]:
    """Equations 58 and 65: the count and the mean anomaly in each bin of elevation."""
    elevation, index = np.unique(bins["elevation_m"], return_inverse=True)
    count = np.bincount(index, bins["count"]).astype(np.int64)
    mean = np.bincount(index, bins["count"] * bins["anomaly_mgal"]) / count
    return {"elevation_m": elevation, "anomaly_mgal": mean, "count": count}


def slopes(observed: Observed, chosen: Mask) -> dict[str, float]:
    """The slope in mGal/m by a straight line (section 12.2.1) and by equation 70's ratios."""
    elevation = observed.elevation_m[chosen]
    if len(elevation) < 3 or np.ptp(elevation) < 1:
        return {}
    slope, intercept = np.polyfit(elevation, observed.anomaly_mgal[chosen], 1)
    centre_m = observed.mean_elevation_m(chosen)
    values = observed.values(chosen, observed.centred_elevation_m(centre_m))
    found = within_blocks(values, observed.layout.step_deg).covariances
    ratios = found[:, 0, 1] / found[:, 1, 1]
    return {
        "count": len(elevation),
        "mean_elevation_m": centre_m,
        "slope_mgal_m": float(slope),
        "intercept_mgal": float(intercept),
        "ratio_mgal_m": float(ratios.mean()),
        "ratio_sd_mgal_m": float(ratios.std(ddof=1)) if len(ratios) > 1 else np.nan,
    }


def roughness_by_terrain(observed: Observed, chosen: Mask) -> list[dict[str, float | str]]:
    """Figures 12 to 14: the anomalies' roughness in the blocks of each class of terrain."""
    blocks = chosen.any(axis=1)
    mean, roughness = classes.magnitude_and_roughness(observed.anomaly_mgal[blocks])
    terrain_m = classes.magnitude_and_roughness(observed.elevation_m[blocks])[1]
    terrain, field = (
        classes.ELEVATION_ROUGHNESS.of(terrain_m),
        classes.ANOMALY_ROUGHNESS.of(roughness),
    )
    return [
        {
            "elevation_roughness_class": name,
            "count": int(inside.sum()),
            **{
                f"{kind.replace('-', '_')}_count": int(np.sum(field[inside] == kind))
                for kind in classes.ANOMALY_ROUGHNESS.names
            },
            "mean_roughness_mgal": float(roughness[inside].mean()),
            "mean_rms_mgal": float(np.hypot(mean, roughness)[inside].mean()),
        }
        for name in classes.ELEVATION_ROUGHNESS.names
        if (inside := terrain == name).any()
    ]


def half_distance(distance: Floats, covariance: Floats) -> float:
    """The correlation length: where a table first falls to half its variance; NaN if never."""
    below = np.flatnonzero(covariance <= covariance[0] / 2)
    if not len(below) or below[0] == 0:
        return np.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(covariance[0] / 2, covariance[pair], distance[pair]))
