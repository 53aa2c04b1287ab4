"""Covariances of simulated stations, on the size of Goad's job: 544,000 in 3,600 tiles."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft, ndimage

from benchmarks.harness import Row, time_call, time_gravgis
from gravgis.geodesy.sphere import KM_PER_DEGREE

STATIONS, TILES = 544_000, 3600
_STEP_DEG = 0.025
_PEER_STATIONS = 8000


def simulate(count: int, tiles: int) -> pd.DataFrame:
    """A second-order Markov field of 100 mGal², which halves at about 12 km, on gentle hills."""
    rng = np.random.default_rng(1984)
    rows = max(round(math.sqrt(tiles / 2.25)), 1)
    height_deg, width_deg = rows / 2, round(tiles / rows) / 2
    shape = (round(height_deg / _STEP_DEG), round(width_deg / _STEP_DEG))
    wavenumber = 2 * np.pi * np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    scale = 12 / 1.678 / (_STEP_DEG * KM_PER_DEGREE)
    spectrum = fft.rfft2(rng.normal(size=shape)) * (1 + (scale * wavenumber) ** 2) ** -1.25
    field = fft.irfft2(spectrum, shape)
    north, east = rng.uniform(0, height_deg, count), rng.uniform(0, width_deg, count)
    bouguer = ndimage.map_coordinates(field, np.array([north, east]) / _STEP_DEG, mode="grid-wrap")
    height = 800 + 600 * np.sin(2 * east) * np.cos(3 * north)
    anomaly = 10 * bouguer / field.std() + 0.1119 * height + rng.normal(0, 1, count)
    columns = {"longitude": east - 120, "latitude": north + 35 - round(height_deg / 2)}
    return pd.DataFrame({**columns, "height_m": height, "anomaly_mgal": anomaly}).round(5)


def _gstools_seconds(stations: pd.DataFrame) -> float:
    """Its empirical variogram visits every pair, so a part is timed and scaled by the square."""
    import gstools  # type: ignore[import-untyped]

    part = stations.iloc[:_PEER_STATIONS]
    place = KM_PER_DEGREE * part[["longitude", "latitude"]].to_numpy().T
    values, edges = part["anomaly_mgal"].to_numpy(), np.linspace(0, 120, 11)
    timing = time_call(lambda: gstools.vario_estimate(place, values, edges))
    return timing.seconds * (len(stations) / len(part)) ** 2


def run(folder: Path, scale: float) -> list[Row]:
    count, tiles = round(STATIONS * scale), round(TILES * scale)
    stations, small, large = simulate(count, tiles), folder / "few.csv", folder / "stations.csv"
    stations.to_csv(large, index=False)
    simulate(600, 4).to_csv(small, index=False)
    rows = []
    for command in ("covariance", "covariance-map"):
        output = ("-o", folder / f"{command}.gpkg")
        time_gravgis(command, small, *output)
        timing = time_gravgis(command, large, *output)
        rows.append(Row(command, f"{count:,} stations in {tiles:,} tiles", timing))
    rows[0] = rows[0]._replace(
        peer="GSTools vario_estimate",
        peer_seconds=_gstools_seconds(stations),
        remark=f"The peer fits no model, and is scaled up from {_PEER_STATIONS:,} stations.",
    )
    return rows
