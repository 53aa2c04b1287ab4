"""Delivers area means that carry a method code."""

from collections.abc import Mapping

import numpy as np
from pandas import DataFrame

from gravgis import plots
from gravgis.areas.sets import Areas
from gravgis.collocation.fields import AreaMeans
from gravgis.results import Report
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import InputError
from gravgis.runtime.reporting import note
from gravgis.tools.steps.areas import area_frame, deliver_means


def deliver_coded_means(
    areas: Areas,
    means: AreaMeans,
    code: str,
    count: Floats | None,
    why_empty: str,
    layers: Mapping[str, DataFrame] | None = None,
) -> Report:
    """`why_empty` ends the sentence "These areas have no mean, since ..."."""
    known = np.isfinite(means.anomaly_mgal)
    if not known.any():
        raise InputError(
            f"No area has a mean, since {why_empty}: choose smaller --cells or other --bounds."
        )
    columns = {
        "anomaly_mgal": means.anomaly_mgal,
        "sigma_mgal": np.where(known, means.sigma_mgal, np.nan),
        **({} if count is None else {"count": count}),
        "method_code": np.where(known, code, None),  # type: ignore[call-overload]
    }
    frame = area_frame(areas, columns | means.columns)
    median = np.median(means.sigma_mgal[known])
    note(f"Made {known.sum():,} means (code {code}) with a median error of {median:.2g} mGal.")
    if not known.all():
        note(f"{np.sum(~known):,} areas have no mean, since {why_empty}.")
    shown, title = ["anomaly_mgal", "sigma_mgal"], f"Mean free-air anomalies of {areas.kind}"
    report = Report(frame, dict(layers or {}))
    return deliver_means(areas, report, lambda: plots.layer_maps(frame, shown, title))
