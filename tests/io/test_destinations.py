import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import geopandas
import numpy as np
import pytest
from affine import Affine

from gravgis.areas.grids import WGS84
from gravgis.io.destinations import check_destination, replacing
from gravgis.io.grid_writer import write_grid
from gravgis.io.layer_writer import write_layers
from gravgis.io.point_reader import read_points
from gravgis.io.raster_reader import read_raster
from gravgis.results import Grid
from gravgis.runtime.errors import OutputError


def write(path, size):
    values = np.random.default_rng(0).normal(size=(size, size))
    if path.suffix in (".tif", ".nc", ".gri"):
        write_grid(path, Grid({"anomaly_mgal": values}, Affine(0.1, 0, 0, 0, -0.1, 9), WGS84))
    else:
        points = geopandas.points_from_xy(values.ravel(), values.ravel())
        layer = geopandas.GeoDataFrame({"anomaly_mgal": values.ravel()}, geometry=points, crs=4326)
        write_layers(path, {"a": layer}, {}, {})


@contextmanager
def room_for(size):
    """Writes past a size fail, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("share", [0.5, 0.85, 0.98])
@pytest.mark.parametrize(
    "ending", ["gpkg", "geojson", "fgb", "parquet", "csv", "xlsx", "dat", "tif", "nc", "gri"]
)
def test_a_full_disk_leaves_the_earlier_output_whole(tmp_path, ending, share):
    path = tmp_path / f"a.{ending}"
    write(path, 30)
    needed = path.stat().st_size
    path.unlink()
    write(path, 2)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with room_for(int(share * needed)), pytest.raises(OutputError, match="Cannot write"):
        write(path, 30)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_kill_leaves_the_earlier_output_whole(tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    script = (
        "import os, pathlib, sys; from gravgis.io.destinations import replacing\n"
        "with replacing(pathlib.Path(sys.argv[1])) as new: new.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a.csv"]).returncode == 9
    assert (tmp_path / "a.csv").read_text() == "earlier"


@pytest.mark.skipif(os.name == "nt", reason="Links need privileges on Windows.")
def test_links_are_followed(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("earlier")
    real.chmod(0o640)
    link.symlink_to(real)
    with pytest.raises(OutputError, match="is an input"):
        check_destination(link, None, [f"{real}|crs=EPSG:4326"], overwrite=True)
    with replacing(link) as new:
        new.write_text("later")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "later",
        0o640,
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [("no/a.csv", "does not exist"), ("", "is a folder"), ("a" * 300, "Cannot")],
)
def test_impossible_places(tmp_path, name, message):
    with pytest.raises(OutputError, match=message):
        check_destination(tmp_path / name, None, [], overwrite=True)


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "parquet", "csv", "tif", "nc"])
@pytest.mark.parametrize("name", ["Survey #2", "a;b", "new!", "Höhe 重力 100%"])
def test_any_name_of_a_file_or_folder(tmp_path, name, ending):
    (tmp_path / name).mkdir()
    path = tmp_path / name / f"{name}.{ending}"
    write(path, 2)
    write(path, 3)
    if ending in ("tif", "nc"):
        assert read_raster(path, "A").grid.shape == (3, 3)
    else:
        assert len(read_points(path, "A").points) == 9
    assert list(tmp_path.iterdir()) == [path.parent]
    assert {file.stem for file in path.parent.iterdir()} == {name}
