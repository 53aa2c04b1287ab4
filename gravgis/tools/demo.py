"""The main job on the bundled data."""

from typing import Annotated

from gravgis.tools.description import Param
from gravgis.tools.options.sources import FilePath
from gravgis.tools.registry import tool

_NOISE_MGAL = 5.0


@tool("Demo", "Area means")
def demo(
    *,
    output: Annotated[
        FilePath | None,
        Param("Result", "The block means. Default: demo.gpkg.", "output_layer", formats=("gpkg",)),
    ] = None,
    plot: Annotated[
        FilePath | None,
        Param("Figure", "The map. Default: the result's name with .png.", "output_plot"),
    ] = None,
    overwrite: Annotated[bool, Param("Overwrite", "Replace the files of an earlier run.")] = False,
    copy_samples: Annotated[
        FilePath | None,
        Param("Copy the samples", "Only copy the sample data into this folder.", "text"),
    ] = None,
) -> None:
    """Run the main job on the bundled data.

    Predicts the 1654 equal-area 5° block means from 1° anomalies with gaps and a DEM, writes a
    GeoPackage and a map, and prints the error against the withheld truth beside Method A's.
    """
    from pathlib import Path

    import numpy as np

    from gravgis.areas.averages import area_statistics
    from gravgis.areas.schemes import equal_area_blocks
    from gravgis.io.raster_reader import read_raster
    from gravgis.io.samples import copy_samples_to, sample_path
    from gravgis.methods.cruz.classes import ROUGH_MGAL
    from gravgis.methods.cruz.comparison import rms
    from gravgis.runtime.reporting import muted, note
    from gravgis.tools.functions.means_from_grid import means_from_grid

    if copy_samples is not None:
        copy_samples_to(Path(copy_samples), overwrite=overwrite)
        return
    output = output or "demo.gpkg"
    anomaly, dem = sample_path("world_anomaly.tif"), sample_path("world_dem.tif")
    plot = plot or Path(output).with_suffix(".png")
    results = {
        "adaptive (default)": means_from_grid(
            anomaly, dem=dem, sigma=_NOISE_MGAL, output=output, plot=plot, overwrite=overwrite
        )
    }
    with muted():
        results["Cruz's Method A"] = means_from_grid(
            anomaly, dem=dem, sigma=_NOISE_MGAL, method="cruz-a"
        )
        blocks = equal_area_blocks(5)
        truth = area_statistics(read_raster(sample_path("world_truth.tif"), "the truth"), blocks)
        seen = area_statistics(read_raster(anomaly, "the anomalies"), blocks).coverage > 0

    note(f"\nAgainst the withheld truth, in the {seen.sum()} blocks with data:")
    note(f"{'':20}{'all blocks':^25}{'rough blocks':^25}".rstrip())
    note(f"{'':20}" + f"{'RMS mGal':>10}{'within 95%':>13}  " * 2)
    for name, means in results.items():
        frame = getattr(means, "main", means)
        error = np.abs(frame["anomaly_mgal"].to_numpy() - truth.mean)
        held = error <= 1.96 * frame["sigma_mgal"].to_numpy()
        figures = (
            f"{rms(error[chosen]):10.2f}{held[chosen].mean():13.0%}  "
            for chosen in (seen, seen & (truth.spread >= ROUGH_MGAL))
        )
        note(f"{name:20}{''.join(figures)}")
