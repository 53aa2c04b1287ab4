"""A tool's last step: stamp the result, and write what the user asked for."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gravgis.areas.grids import GridSpec, Window
from gravgis.io.layer_writer import write_layers
from gravgis.io.provenance import PROVENANCE_KEY, plain
from gravgis.results import Grid, Report
from gravgis.runtime.arrays import Floats, release_pages
from gravgis.runtime.errors import OutputError
from gravgis.runtime.reporting import note, wrote
from gravgis.tools.options.outputs import RASTER_FORMATS
from gravgis.tools.steps.run import current_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Draw: TypeAlias = Callable[[], "Figure"]
_LARGEST_BAND_IN_MEMORY = 20_000_000


def wants_raster() -> bool:
    """Whether the output's name asks for a grid."""
    output = current_run().path("output")
    return output is not None and output.suffix.lower().lstrip(".") in RASTER_FORMATS


def deliver_layer(frame: "DataFrame", draw: Draw, styled_by: str | None = None) -> "DataFrame":
    """Deliver one layer. It is coloured by `anomaly_mgal` unless another column is named."""
    return deliver_report(Report(frame), draw, {"": styled_by} if styled_by else None).main


def deliver_report(
    report: Report, draw: Draw, styled_by: Mapping[str, str] | None = None
) -> Report:
    """Deliver several layers. `styled_by` maps a layer ("" for the main one) to a column."""
    run = current_run()
    report.provenance = run.provenance()
    if report.summary:
        report.provenance["summary"] = plain(report.summary)
    report.main.attrs[PROVENANCE_KEY] = report.provenance
    output = run.path("output")
    if output is not None and wants_raster():
        raise OutputError(f"This result is a layer, not a grid: name a .gpkg instead of {output}.")
    figure = draw() if run.path("plot") else None
    if output is not None:
        names = {"": str(run.layer)} | {key: f"{run.layer}_{key}" for key in report.layers}
        layers = {names[key]: frame for key, frame in {"": report.main, **report.layers}.items()}
        styles = {names[key]: column for key, column in (styled_by or {}).items() if key in names}
        files = write_layers(
            output,
            layers,
            report.provenance,
            styles,
            inputs=run.input_files,
            overwrite=run.overwrite,
        )
        for key, name in names.items():
            rows = f"{len(layers[name]):,} rows"
            where = f"{files[name]}, layer {name}" if files[name] == output and key else files[name]
            wrote(files[name], f"Wrote {where}: {rows}.", name, key)
    _save(figure)
    return report


def deliver_grid(grid: Grid, draw: Draw) -> Grid:
    run = current_run()
    output = run.path("output")
    if output is not None and not wants_raster():
        raise OutputError(f"This result is a grid, not a layer: name a .tif instead of {output}.")
    figure = draw() if run.path("plot") else None
    write_grid_to(output, grid)
    _save(figure)
    return grid


def write_grid_to(path: Path | None, grid: Grid) -> None:
    """Stamp a grid, and write it if it has a path: the main result, or a further output."""
    run = current_run()
    grid.provenance = run.provenance()
    if path is not None:
        from gravgis.io.grid_writer import write_grid

        write_grid(path, grid, inputs=run.input_files, overwrite=run.overwrite)
        height, width = grid.shape
        message = f"Wrote {path}: {width:,} × {height:,} cells of {', '.join(grid.bands)}."
        wrote(path, message, key="" if path == run.path("output") else path.stem)


def assemble_grid(
    spec: GridSpec, names: Sequence[str], tiles: Iterable[tuple[Window, Mapping[str, Floats]]]
) -> Grid:
    """Gather tiles as they come. A large grid goes to a temporary file, not into memory."""
    shape = (len(names), *spec.shape)
    if spec.width * spec.height <= _LARGEST_BAND_IN_MEMORY:
        bands: Floats = np.empty(shape, np.float32)
    else:
        output = current_run().path("output")
        with tempfile.TemporaryFile(dir=output and output.parent) as backing:
            bands = np.memmap(backing, np.float32, "w+", shape=shape)
    for window, tile in tiles:
        for band, name in zip(bands, names, strict=True):
            band[window.slices] = tile[name].reshape(window.height, window.width)
        release_pages(bands)
    return Grid(dict(zip(names, bands, strict=True)), spec.transform, spec.crs)


def _save(figure: "Figure | None") -> None:
    path = current_run().path("plot")
    if figure is not None and path is not None:
        from gravgis.io.figure_writer import write_figure

        write_figure(path, figure, current_run().description.title, current_run().provenance())
        note(f"Wrote {path}.")
