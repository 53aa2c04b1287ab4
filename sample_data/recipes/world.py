"""Makes the world_*.tif samples, and the coast that maps show.

Needs the test extra, and Debian's proj-data and ferret-datasets.
"""

from pathlib import Path

import contourpy
import netCDF4
import numpy as np
import rasterio
import shapely
from pyshtools.expand import MakeGridDH, SHExpandDH
from scipy.ndimage import gaussian_filter

from gravgis.areas.bounds import WORLD
from gravgis.areas.grids import WGS84, GridSpec
from gravgis.areas.rasters import Raster
from gravgis.geodesy.masses import slab_mgal_per_m
from gravgis.geodesy.sphere import RADIUS_KM
from gravgis.runtime.arrays import Floats

FOLDER = Path(__file__).resolve().parents[1]
GEOID = "/usr/share/proj/egm96_15.gtx"
ETOPO5 = "/usr/share/ferret-vis/data/etopo5.cdf"
MEAN_GRAVITY_MGAL = 979_800.0
NOISE_MGAL = 5.0
WITHHELD_SHARE = 0.45
DEGREE_CELLS = GridSpec.lattice(WORLD, 1)


def cell_means(nodes: Floats, step_deg: float, target: GridSpec = DEGREE_CELLS) -> Floats:
    """From values at nodes that start at the North Pole and 180° W."""
    corner = rasterio.Affine(step_deg, 0, -180 - step_deg / 2, 0, -step_deg, 90 + step_deg / 2)
    grid = GridSpec(WGS84, corner, nodes.shape[1], nodes.shape[0])
    return Raster.from_array("nodes", grid, nodes).cell_means(target)[0]


def anomalies_of(height_anomaly_m: Floats) -> Floats:
    """Δg = γ(n - 1)ζ/R for each degree n from 2, in spherical approximation."""
    spectrum = SHExpandDH(height_anomaly_m, sampling=2)
    factor = np.maximum(np.arange(spectrum.shape[1]) - 1, 0) * MEAN_GRAVITY_MGAL / RADIUS_KM / 1e3
    return np.asarray(MakeGridDH(spectrum * factor[:, None], sampling=2))


def free_air_anomalies(geoid_m: Floats, land_m: Floats) -> Floats:
    """EGM96's geoid is the height anomaly plus Δg_Bouguer·H/γ. That term is taken out first."""
    land_m = MakeGridDH(SHExpandDH(land_m, sampling=2), sampling=2)
    anomaly = anomalies_of(geoid_m)
    for _ in range(3):
        bouguer = anomaly - slab_mgal_per_m() * land_m
        anomaly = anomalies_of(geoid_m - bouguer * land_m / MEAN_GRAVITY_MGAL)
    return anomaly


def write(name: str, values: Floats, band: str) -> None:
    profile = {"width": 360, "height": 180, "count": 1, "dtype": "float32", "nodata": -9999}
    profile |= {"crs": "EPSG:4326", "transform": DEGREE_CELLS.transform, "compress": "deflate"}
    with rasterio.open(FOLDER / name, "w", "GTiff", **profile) as raster:
        raster.write(np.nan_to_num(values, nan=-9999).astype("float32"), 1)
        raster.set_band_description(1, band)


def write_coast(elevation_nodes: Floats) -> None:
    """Longitude and latitude along the zero contour, with a row of NaN between lines."""
    grid = GridSpec.lattice(WORLD, 1 / 6)
    land = gaussian_filter(cell_means((elevation_nodes >= 0) * 1.0, 1 / 12, grid), 0.7)
    lines = contourpy.contour_generator(*grid.centres(), land).lines(0.5)
    shapes = [shapely.simplify(shapely.LineString(line), 0.05) for line in lines]
    kept = [np.r_[line.coords, [[np.nan] * 2]] for line in shapes if line.length > 4]
    np.save(FOLDER.parent / "gravgis/plots/coast.npy", np.concatenate(kept).astype("float32"))


def main() -> None:
    with rasterio.open(GEOID) as raster:
        geoid = raster.read(1).astype(float)[:720, :1440]
    with netCDF4.Dataset(ETOPO5) as dataset:
        elevation = np.roll(np.asarray(dataset["ROSE"][::-1], dtype=float), 2160, axis=1)
    land = gaussian_filter(np.maximum(elevation, 0), 1.0, mode=("nearest", "wrap"))[:-1:3, ::3]
    truth = cell_means(free_air_anomalies(geoid, land), 0.25)

    random = np.random.default_rng(1996)
    patches = gaussian_filter(random.normal(size=truth.shape), 1.5, mode=("reflect", "wrap"))
    observed = truth + random.normal(0, NOISE_MGAL, truth.shape)
    observed[patches < np.quantile(patches, WITHHELD_SHARE)] = np.nan

    write("world_truth.tif", truth.round(1), "anomaly_mgal")
    write("world_anomaly.tif", observed.round(1), "anomaly_mgal")
    write("world_dem.tif", cell_means(elevation, 1 / 12).round(), "elevation_m")
    write_coast(elevation)


if __name__ == "__main__":
    main()
