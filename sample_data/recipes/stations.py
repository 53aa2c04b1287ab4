"""Makes simulated_stations.csv and simulated_dem.tif: a coast and mountains that exist nowhere."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from gravgis.areas.bounds import Bounds
from gravgis.areas.grids import GridSpec
from gravgis.areas.rasters import Raster
from gravgis.geodesy.masses import rock_equivalent_m, slab_mgal_per_m
from gravgis.geodesy.normal_gravity import normal_gravity_mgal
from gravgis.runtime.arrays import Floats

FOLDER = Path(__file__).resolve().parents[1]
GRID = GridSpec.lattice(Bounds(20, -32, 23, -30), 1 / 120)
COMPENSATION_KM = 30.0
SURVEYS = {"roads": (0.0, 0.3), "regional": (0.0, 0.6), "old": (3.0, 1.5), "ship": (0.0, 1.2)}
"""Each survey's offset and noise, mGal."""
BLUNDERS_MGAL = (28, -35, 22, -26, 40)
_PADDED = (2 * GRID.height, 2 * GRID.width)
_WAVENUMBER = (2 * np.pi) * np.hypot(
    np.fft.fftfreq(_PADDED[0], 0.927)[:, None], np.fft.rfftfreq(_PADDED[1], 0.794)
)


def filtered(values: Floats, response: Floats) -> Floats:
    mirrored = np.pad(values, [(0, GRID.height), (0, GRID.width)], mode="symmetric")
    return np.fft.irfft2(np.fft.rfft2(mirrored) * response)[: GRID.height, : GRID.width]


def random_field(rng: np.random.Generator, length_km: float, power: float) -> Floats:
    field = filtered(rng.normal(size=GRID.shape), (1 + (_WAVENUMBER * length_km) ** 2) ** -power)
    return np.asarray((field - field.mean()) / field.std())


def landscape(rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Elevations, and free-air anomalies on the ground or the sea."""
    longitude, latitude = GRID.centres()
    inland = longitude - 20.75 + 0.2 * (latitude + 31) + 0.09 * random_field(rng, 25, 1.3)
    mountains = np.exp(-(((inland - 1.3) / 0.45) ** 2))
    land = 550 * np.tanh(inland * 1.5) + mountains * (750 + 330 * random_field(rng, 7, 1.1))
    sea = 130 * np.tanh(inland * 8) - 2200 / (1 + np.exp((inland + 0.5) * 11))
    elevation = np.where(inland > 0, np.abs(land), sea).round()
    load = slab_mgal_per_m() * rock_equivalent_m(elevation)
    attraction = np.where(elevation < 0, filtered(load, np.exp(-_WAVENUMBER)), load)
    root = filtered(load, np.exp(-_WAVENUMBER * COMPENSATION_KM))
    geology = 12 * random_field(rng, 20, 1.6) + (1.5 + 5 * mountains) * random_field(rng, 4, 1.5)
    return elevation, attraction - 0.9 * root + geology


def routes(rng: np.random.Generator, count: int, stops: int, wander: float) -> Floats:
    """Longitudes and latitudes along wandering lines, about 2.5 km apart."""
    heading = rng.uniform(0, 2 * np.pi, (count, 1)) + rng.normal(0, wander, (count, stops)).cumsum(
        1
    )
    start = rng.uniform([20, -32], [23, -30], (count, 1, 2))
    steps = 0.024 * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    return np.asarray((start + steps.cumsum(axis=1)).reshape(-1, 2))


def main() -> None:
    rng = np.random.default_rng(1984)
    elevation, anomaly = landscape(rng)
    places = {
        "roads": routes(rng, 36, 60, 0.18),
        "regional": rng.uniform([20, -32], [23, -30], (1000, 2)),
        "old": rng.uniform([21.2, -31.2], [22.6, -30.1], (300, 2)),
        "ship": routes(rng, 40, 70, 0.01),
    }
    parts = []
    for survey, (offset, noise) in SURVEYS.items():
        longitude, latitude = places[survey].round(5).T
        ground = Raster.from_array("", GRID, elevation).sample(longitude, latitude)
        value = Raster.from_array("", GRID, anomaly).sample(longitude, latitude)
        value += rng.normal(offset, noise, len(value))
        part = {"longitude": longitude, "latitude": latitude, "height_m": ground.clip(0).round(1)}
        part |= {"anomaly_mgal": value.round(2), "survey": np.full(len(value), survey)}
        unvisited = np.hypot(longitude - 22.1, latitude + 31.5) < 0.22
        parts.append(
            pd.DataFrame(part)[ground < -20 if survey == "ship" else (ground > 1) & ~unvisited]
        )
    table = pd.concat(parts, ignore_index=True)
    table.loc[rng.choice(len(table), len(BLUNDERS_MGAL)), "anomaly_mgal"] += list(BLUNDERS_MGAL)
    normal = normal_gravity_mgal("GRS80", table.latitude.to_numpy(), table.height_m.to_numpy())
    table.insert(3, "gravity_mgal", normal + table.anomaly_mgal)
    table.insert(0, "station", [f"SIM{number:04}" for number in range(1, len(table) + 1)])
    table.round({"gravity_mgal": 2, "anomaly_mgal": 2}).to_csv(
        FOLDER / "simulated_stations.csv", index=False
    )
    profile = {"width": GRID.width, "height": GRID.height, "count": 1, "dtype": "int16"}
    profile |= {"crs": "EPSG:4326", "transform": GRID.transform}
    with rasterio.open(
        FOLDER / "simulated_dem.tif", "w", "GTiff", compress="deflate", predictor=2, **profile
    ) as raster:
        raster.write(elevation.astype("int16"), 1)
        raster.set_band_description(1, "elevation_m")
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION="Simulated elevations")


if __name__ == "__main__":
    main()
