"""Results load styled and named, however the tool was run."""

from pathlib import Path

import pyogrio
import pytest

import gravgis

TITLE = "Area means from a grid"


@pytest.fixture
def means(samples):
    """A small job for means_from_grid."""
    return {"ANOMALY": samples / "world_anomaly.tif", "METHOD": "cruz-a", "BOUNDS": "130,150,20,45"}


def assert_diverging(layer):
    if "range" in layer:
        assert layer["range"][0] == -layer["range"][1] != 0
    else:
        assert (layer["renderer"], layer["styled_by"]) == ("graduatedSymbol", ["anomaly_mgal"])
        assert layer["breaks"] == pytest.approx([-value for value in reversed(layer["breaks"])])
        assert layer["undrawn"] == 0


@pytest.mark.parametrize("name", ["means.gpkg", "means.tif", "means.geojson"])
def test_the_command_lines_files_open_styled(qgis, command, samples, tmp_path, name):
    job = ["--method=cruz-a", "--cells=5", "--bounds=130,20,150,45", "-o", tmp_path / name]
    assert command("means-from-grid", samples / "world_anomaly.tif", *job).code == 0
    assert_diverging(qgis.call("layers.opened", tmp_path / name))


def test_the_sample_data_leads_to_a_first_result(qgis):
    outcome = qgis.call("dialogs.first_result")
    layers = qgis.call("layers.in_project")
    assert layers[TITLE]["rows"] == 1654
    assert_diverging(layers[TITLE])
    assert_diverging(layers["world_anomaly"])
    assert outcome["viewer"] == [outcome["results"]["PLOT"]]
    report = Path(outcome["results"]["PLOT"]).read_text(encoding="utf-8")
    assert "<img" in report
    assert "1,654" in report
    qgis.call("session.click_menu", "Load sample data")
    assert list(qgis.call("layers.in_project")) == list(layers)


def test_by_products_load_styled_and_hidden(qgis, means):
    heard = qgis.run("means_from_grid", True, **means, SUB_BLOCKS=True, OUTPUT="TEMPORARY_OUTPUT")
    layers = qgis.call("layers.in_project")
    main, parts = layers[TITLE], layers[f"{TITLE}: sub blocks"]
    assert (main["visible"], parts["visible"]) == (True, False)
    assert parts["rows"] == 25 * main["rows"]
    assert parts["source"] in heard["BY_PRODUCTS"]
    assert_diverging(parts)


@pytest.mark.parametrize("output", ["OUTPUT_GRID", "OUTPUT"])
def test_a_result_that_may_be_a_grid_loads_as_one(qgis, means, tmp_path, output):
    path = tmp_path / "1° Åland.tif"
    outputs = {"OUTPUT": "TEMPORARY_OUTPUT", output: path}
    assert qgis.run("means_from_grid", True, **means, CELLS=5, **outputs)["OUTPUT"] == str(path)
    layers = qgis.call("layers.in_project")
    assert list(layers) == ["1° Åland"]
    assert_diverging(layers["1° Åland"])


@pytest.mark.parametrize(
    ("ending", "loaded"), [("csv", 2), ("xlsx", 2), ("fgb", 2), ("nc", 1), ("gri", 0), ("dat", 0)]
)
def test_each_format_is_loaded_if_qgis_can_open_it(qgis, means, tmp_path, ending, loaded):
    areas = {"CELLS": 5} if ending in ("nc", "gri") else {"SUB_BLOCKS": True}
    path = tmp_path / f"means.{ending}"
    heard = qgis.run("means_from_grid", True, **means, **areas, OUTPUT=path)
    assert (heard["OUTPUT"], heard["errors"], path.exists()) == (str(path), [], True)
    assert len(qgis.call("layers.in_project")) == loaded


def test_a_result_joins_a_geopackage_that_qgis_has_open(qgis, tmp_path):
    path = tmp_path / "project.gpkg"
    gravgis.blocks(90, output=path, layer="mine")
    qgis.call("layers.add_vector", path)
    for size, rows in ((30, 46), (15, 184)):
        heard = qgis.run("blocks", True, BLOCKS=size, OUTPUT=path)
        assert heard["OUTPUT"] == f"{path}|layername=project"
        assert qgis.call("layers.in_project")["project"]["rows"] == rows
    assert {"mine", "project"} <= set(pyogrio.list_layers(path)[:, 0])


def test_batch_mode(qgis, tmp_path):
    rows = [{"BLOCKS": size, "OUTPUT": tmp_path / f"size {size}.gpkg"} for size in (30, 15)]
    log = qgis.call("dialogs.run_batch", "blocks", rows)
    layers = qgis.call("layers.in_project")
    found = {name: (layer["rows"], layer["styled_by"]) for name, layer in layers.items()}
    assert found == {"size 30": (46, ["area_km2"]), "size 15": (184, ["area_km2"])}, log
