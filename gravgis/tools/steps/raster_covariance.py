"""The `covariance` tool's work on a raster."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from gravgis.covariances import area_pairs
from gravgis.geodesy.distances import Distance
from gravgis.methods.cruz import classes, relation
from gravgis.methods.cruz.layout import Layout
from gravgis.methods.cruz.observed import Observed
from gravgis.results import Report
from gravgis.runtime.arrays import Mask
from gravgis.runtime.errors import InputError, OptionError
from gravgis.runtime.reporting import note
from gravgis.tools.options.removal import ReferenceOptions
from gravgis.tools.steps.cells import read_cells
from gravgis.tools.steps.delivery import Draw, deliver_report
from gravgis.tools.steps.grid_means import analysis_blocks, without_reference
from gravgis.tools.steps.removal import reference_field

_MOST_CLASSES = 100_000


def raster_covariance(source: Any, dem: Any, options: Mapping[str, Any]) -> Report:
    """Covariance functions of a raster's sub-block means and, with a DEM, of their elevations."""
    selection = options["select"]
    if dem is None and selection in ("land", "sea"):
        raise OptionError(f"--select {selection} needs elevations: add --dem.")
    cells = read_cells(source, {**options, "dem": dem}, with_errors=False)
    cells = without_reference(cells, reference_field(cast("ReferenceOptions", options)))
    blocks = analysis_blocks(cells.anomaly.grid, options)
    observed = Observed.average(Layout.equal_area(blocks), cells.anomaly, cells.dem)
    chosen = (observed.known if dem is None else observed.paired) & _selected(observed, selection)
    if chosen.sum() < 2:
        raise InputError(
            f"{cells.anomaly.name} has {chosen.sum()} known sub-blocks in --select {selection}: "
            "choose another part, wider --bounds or smaller --blocks."
        )
    table = _functions(observed, chosen, options, with_elevations=dem is not None)
    covariance = table["covariance_mgal2"].to_numpy()
    summary: dict[str, Any] = {
        "sub_block_deg": observed.layout.step_deg,
        "variance_mgal2": float(covariance[0]),
        "correlation_km": relation.half_distance(table["distance_km"].to_numpy(), covariance),
    }
    length = summary["correlation_km"]
    note(
        f"{chosen.sum():,} sub-blocks of {summary['sub_block_deg']:.3g}°: variance "
        f"{covariance[0]:.4g} mGal², correlation length "
        + ("beyond the table." if np.isnan(length) else f"{length:.4g} km.")
    )
    report = Report(table, {"summary": pd.DataFrame([summary])}, summary)
    if dem is not None:
        report.layers |= _relation(observed, chosen)
    return deliver_report(report, _drawing(report, selection))


def _selected(observed: Observed, selection: str) -> Mask:
    if selection in ("land", "sea"):
        return np.asarray((observed.elevation_m < 0) == (selection == "sea"))
    roughness = classes.magnitude_and_roughness(observed.anomaly_mgal)[1]
    wanted = (classes.ANOMALY_ROUGHNESS.of(roughness) == selection) | (selection == "all")
    return np.asarray(wanted[:, None])


def _degrees(options: Mapping[str, Any], name: str, default: float) -> float:
    given = options.get(name)
    return (
        default if given is None else Distance.parse(given, f"--{name}".replace("_", "-")).degrees
    )


def _functions(
    observed: Observed, chosen: Mask, options: Mapping[str, Any], *, with_elevations: bool
) -> pd.DataFrame:
    layout = observed.layout
    class_deg = _degrees(options, "bin_width", layout.step_deg)
    longest_deg = min(_degrees(options, "max_distance", 180.0), 180.0)
    if options.get("bin_width") is not None and longest_deg / class_deg > _MOST_CLASSES:
        raise OptionError(
            f"--bin-width gives {longest_deg / class_deg:,.0f} classes, past the limit of "
            f"{_MOST_CLASSES:,}: widen it, or give a shorter --max-distance."
        )
    overall = with_elevations and options["centring"] != "block"
    centre_m = observed.mean_elevation_m(chosen) if overall else None
    further = [observed.centred_elevation_m(centre_m)] if with_elevations else []
    values = observed.values(chosen, *further)
    if options["pairs"] == "all":
        found = area_pairs.all_pairs(values, class_deg, layout.longitude_step_deg, longest_deg)
    else:
        found = area_pairs.within_blocks(values, class_deg, longest_deg)
    table = pd.DataFrame(
        {
            "distance_km": found.distance_km,
            "distance_deg": found.distance_deg,
            "covariance_mgal2": found.covariances[:, 0, 0],
            "pair_count": found.pair_count,
        }
    )
    if with_elevations:
        table["elevation_covariance_m2"] = found.covariances[:, 1, 1]
        table["cross_covariance_mgal_m"] = found.covariances[:, 0, 1]
        table["ratio_mgal_m"] = table["cross_covariance_mgal_m"] / table["elevation_covariance_m2"]
        table["elevation_centre_m"] = np.nan if centre_m is None else centre_m
    return table


def _relation(observed: Observed, chosen: Mask) -> dict[str, pd.DataFrame]:
    bins = relation.histogram(observed, chosen)
    layers = {
        "histogram": pd.DataFrame(bins),
        "by_elevation": pd.DataFrame(relation.mean_by_elevation(bins)),
        "roughness": pd.DataFrame(relation.roughness_by_terrain(observed, chosen)),
    }
    rows = []
    for surface in ("sea", "land"):
        if found := relation.slopes(observed, chosen & _selected(observed, surface)):
            rows.append({"surface": surface, **found})
            note(
                f"Slope on elevation, {surface}: {found['slope_mgal_m']:.4f} mGal/m by a line, "
                f"{found['ratio_mgal_m']:.4f} by the ratio of covariances."
            )
    return layers | ({"slopes": pd.DataFrame(rows)} if rows else {})


def _drawing(report: Report, selection: str) -> Draw:
    def draw() -> Any:
        from gravgis.plots.raster_covariance import covariance_figure

        part = "" if selection == "all" else f" ({selection})"
        title = f"Covariances of {report.summary['sub_block_deg']:.3g}° means{part}"
        return covariance_figure(
            report, title, (relation.ELEVATION_BIN_M, relation.ANOMALY_BIN_MGAL)
        )

    return draw
