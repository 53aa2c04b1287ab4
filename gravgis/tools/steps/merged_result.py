"""Delivers a merged file of means, with each area's source and the counts by method."""

from functools import partial

import pandas as pd

from gravgis import plots
from gravgis.areas.sets import Areas
from gravgis.methods.codes import METHOD_NUMBERS
from gravgis.methods.dmaac.merging import Merged, counts_by_method
from gravgis.results import Report
from gravgis.runtime.errors import OutputError
from gravgis.runtime.reporting import note, record, warn
from gravgis.tools.steps.areas import area_frame, cell_grid
from gravgis.tools.steps.delivery import deliver_grid, deliver_report, wants_raster

_BANDS = ("anomaly_mgal", "sigma_mgal", "count", "method_code", "source_number", "conflict")


def deliver_merged(areas: Areas, rows: pd.DataFrame, merged: Merged) -> Report:
    kept = rows.iloc[merged.chosen]
    columns = {name: kept[name].to_numpy() for name in (*_BANDS[:4], "source")} | merged.columns
    frame = area_frame(areas, columns)
    methods = counts_by_method(frame["method_code"])
    for code, method, number, percentage in methods.itertuples(index=False):
        note(f"Code {code}, {method}: {number:,} means, {percentage:.1f}%.")
    if conflicts := frame["conflict"].sum():
        warn(f"The sets disagree beyond their errors in {conflicts:,} areas: see `conflict`.")
    report = Report(frame, {"methods": methods})
    shown = ["anomaly_mgal", "sigma_mgal", *(["conflict_sigmas"] if conflicts else [])]
    draw = partial(plots.layer_maps, frame, shown, "Merged means")
    if not wants_raster():
        return deliver_report(report, draw)
    if areas.kind != "cells":
        raise OutputError("Only equal-angle cells can be written as a grid: name a .gpkg output.")
    # A band holds numbers, so the sources' names go into the file's record.
    number, sources = pd.factorize(frame["source"])
    record(source_names=list(sources))
    numeric = frame.assign(
        method_code=frame["method_code"].map(METHOD_NUMBERS), source_number=number + 1
    )
    known = [name for name in _BANDS if numeric[name].notna().any()]
    grid = cell_grid(areas, {name: numeric[name].to_numpy(float) for name in known})
    report.provenance = deliver_grid(grid, draw).provenance
    return report
