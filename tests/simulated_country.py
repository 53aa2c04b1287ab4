"""A simulated country with mountains and a coast, its true anomalies, and stations in it."""

import numpy as np
import pandas as pd
from affine import Affine
from scipy.ndimage import gaussian_filter

from gravgis.areas.averages import area_statistics
from gravgis.areas.grids import WGS84, GridSpec
from gravgis.areas.rasters import Raster
from gravgis.areas.sets import Areas
from gravgis.results import Grid

PER_DEGREE = 12


def as_grid(values, west, north, step, band="elevation_m"):
    return Grid({band: np.asarray(values, float)}, Affine(step, 0, west, 0, -step, north), WGS84)


class Country:
    """The anomaly is the slab of the uncompensated relief, plus geology that ignores the relief."""

    def __init__(self, width=8, height=6, *, west=20, north=3, mean_m=1500, seed=0):
        self.rng = np.random.default_rng(seed)
        shape = (height * PER_DEGREE, width * PER_DEGREE)

        def waves(cells):
            field = gaussian_filter(self.rng.normal(size=shape), cells, mode="wrap")
            return (field - field.mean()) / field.std()

        self.valleys = 300 * waves(0.8)
        self.elevation = mean_m + self.valleys + 300 * waves(3) + 700 * waves(14)
        rock = np.where(self.elevation < 0, self.elevation * 1640 / 2670, self.elevation)
        geology = 2 * waves(0.8) + 6 * waves(2.5) + 10 * waves(8)
        self.anomaly = 0.105 * (rock - gaussian_filter(rock, 8, mode="nearest")) + geology
        self.dem = as_grid(self.elevation, west, north, 1 / PER_DEGREE)
        self.spec = GridSpec(WGS84, self.dem.transform, shape[1], shape[0])
        self.bounds = (west, north - height, west + width, north)

    def stations(self, count, *, noise_mgal=2.0, where=True):
        """They favour the valleys."""
        chance = (np.exp(-self.valleys / 250) * where).ravel()
        cell = self.rng.choice(chance.size, count, p=chance / chance.sum())
        row, column = np.divmod(cell, self.spec.width)
        jitter = self.rng.random((2, count))
        longitude, latitude = self.spec.to_degrees(column + jitter[0], row + jitter[1])
        return pd.DataFrame(
            {
                "longitude": longitude,
                "latitude": latitude,
                "height_m": np.maximum(self.elevation[row, column], 0),
                "depth_m": np.maximum(-self.elevation[row, column], 0),
                "anomaly_mgal": self.anomaly[row, column] + self.rng.normal(0, noise_mgal, count),
            }
        )

    def errors(self, means):
        """Each mean less the truth, and the same in its stated standard errors."""
        areas = Areas.from_polygons(means.geometry.to_numpy(), {})
        truth = area_statistics(Raster.from_array("truth", self.spec, self.anomaly), areas).mean
        error = means["anomaly_mgal"].to_numpy() - truth
        return error, error / means["sigma_mgal"].to_numpy()


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
