"""Predicts at a table of points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gravgis.io.point_reader import read_points
from gravgis.runtime.reporting import note, warn
from gravgis.tools.steps.station_fields import solve
from gravgis.tools.steps.stored_surfaces import field_from, with_stored_options
from gravgis.tools.steps.trend import trend_columns


def predict_points(source: Any, at: Any, options: Mapping[str, Any]) -> Any:
    options = with_stored_options(source, options)
    table = read_points(at, "--at", options, columns=trend_columns(options), secondary=True)
    field = field_from(source, options)
    points = field.ground.complete(table.points)
    if lacking := int(field.lacking(points).sum()):
        warn(
            f"{lacking:,} of the points have no height or depth: the ground there is assumed to "
            "follow that of the stations, and their errors are wider. Give heights, or --dem."
        )
    estimate = solve(field.pieces(points))
    if len(points):
        note(
            f"Predicted {len(points):,} points by the {field.method} method; "
            f"median standard error {np.median(estimate.sigma_mgal):.2f} mGal."
        )
    return table.with_results({"height_m": points.height_m, **estimate._asdict()})
