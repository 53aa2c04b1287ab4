"""The `compare` tool."""

from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import BoundsOption, Dem
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.sources import LayerSource, TableSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gravgis.results import Report

System: TypeAlias = Literal["GRS67", "GRS80"] | None
_SET = "Means as a layer or table with anomaly_mgal and, if known, sigma_mgal; or a raster."


@tool("Compare two sets of means", "Analysis")
def compare(
    first: Annotated[LayerSource, Param("First set", _SET, "layer")],
    second: Annotated[LayerSource, Param("Second set", _SET, "layer")],
    *,
    bounds: BoundsOption = None,
    max_sigma: Annotated[
        float | None,
        Param("Largest error (mGal)", "Leave out areas with a larger error, mGal.", minimum=0),
    ] = None,
    only_differing: Annotated[
        bool, Param("Only differing", "Leave out areas where the sets are equal.", advanced=True)
    ] = False,
    threshold: Annotated[
        float,
        Param("Large difference (mGal)", "Count differences past this.", minimum=0, advanced=True),
    ] = 30.0,
    significance: Annotated[
        float,
        Param(
            "Significance of the test",
            "The risk of rejecting errors that do fit the differences.",
            minimum=1e-9,
            maximum=0.5,
            advanced=True,
        ),
    ] = 0.05,
    min_coverage: Annotated[
        float,
        Param(
            "Least coverage",
            "The share of an area, 0 to 1, that a raster must cover to give it a mean.",
            minimum=0,
            maximum=1,
            advanced=True,
        ),
    ] = 0.99,
    first_system: Annotated[
        System, Param("First set's system", "The first set's normal gravity.", advanced=True)
    ] = None,
    second_system: Annotated[
        System, Param("Second set's system", "The second set's normal gravity.", advanced=True)
    ] = None,
    atmosphere: Annotated[
        Literal["first", "second"] | None,
        Param(
            "Set with the atmosphere",
            "The one set that includes the atmospheric correction, as satellite sets do.",
            advanced=True,
        ),
    ] = None,
    dem: Dem = None,
    blocks: Annotated[
        float | None,
        Param(
            "Equal-area blocks (degrees)",
            "Compare two rasters over equal-area blocks, not over the coarser one's cells.",
            advanced=True,
        ),
    ] = None,
    cells: Annotated[
        float | None,
        Param(
            "Cells (degrees)",
            "Compare two rasters over cells of this size; or the cells of a table of centres.",
            advanced=True,
        ),
    ] = None,
    polygons: Annotated[
        TableSource | None,
        Param("Polygons", "Compare two rasters over these polygons.", "polygons", advanced=True),
    ] = None,
    **options: Unpack[LayerOutput],
) -> "Report":
    """Compare two sets of means, and test whether their errors fit the differences.

    The main layer holds the first set less the second, in mGal, on the areas that they share; a
    raster is averaged over the other set's areas. The table `statistics` sums the differences up,
    overall and by roughness class, and `sets` describes each set. Corrections for the reference
    system and the atmosphere put the second set into the first's conventions.

    The test takes the two sets as independent, and a set with no errors as exact.

    Source: Cruz (1982), section 20.2; Rummel, Sjöberg and Rapp, Fourier paper, section 6.4.
    """
    from gravgis.results import Report
    from gravgis.tools.steps import comparison as steps
    from gravgis.tools.steps.areas import area_frame
    from gravgis.tools.steps.delivery import deliver_report

    paired = steps.pair_sets(
        {"FIRST": first, "SECOND": second},
        {"blocks": blocks, "cells": cells, "polygons": polygons, "bounds": bounds},
        min_coverage,
    )
    shared = paired.take(steps.compared(paired, max_sigma, only_differing=only_differing))
    conventions = {"first_system": first_system, "second_system": second_system}
    correction = steps.correction_mgal(
        shared, {**conventions, "atmosphere": atmosphere, "dem": dem}
    )
    columns = steps.difference_columns(shared, correction)
    statistics = steps.statistics_table(columns, threshold, significance)
    steps.describe(statistics)
    layers = {"statistics": statistics, "sets": steps.sets_table(paired)}
    summary = statistics.iloc[0].drop("roughness_class").to_dict()
    report = Report(area_frame(shared.areas, columns), layers, summary)

    def draw() -> "Figure":
        from gravgis import plots

        title = f"First set less second: {summary['rms_mgal']:.3g} mGal RMS"
        drawn = ["difference_mgal"] + ["sigma_mgal"] * isinstance(summary["errors"], str)
        return plots.layer_maps(report.main, drawn, title)

    return deliver_report(report, draw, {"": "difference_mgal"})
