"""Covariance models as tables: what `gravgis covariance` saves, or what a user writes."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gravgis.covariances import models
from gravgis.covariances.models import CovarianceModel, CovarianceSum, Tabulated
from gravgis.covariances.tscherning_rapp import TscherningRapp
from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.io.table_reader import read_table
from gravgis.results import Report
from gravgis.runtime.arrays import Floats
from gravgis.runtime.errors import InputError, OptionError

FORMAT_VERSION = 1
_PARAMETRIC: dict[str, Any] = {
    kind.name: kind
    for kind in (
        models.Exponential,
        models.Markov2,
        models.Markov3,
        models.Gaussian,
        models.Hirvonen,
        models.Matern,
        TscherningRapp,
    )
}


def model_row(model: CovarianceModel) -> dict[str, Any]:
    """The columns from which `read_covariance` rebuilds a parametric model."""
    assert dataclasses.is_dataclass(model)
    return {"model": model.name, **dataclasses.asdict(model), "format_version": FORMAT_VERSION}


def model_record(model: CovarianceModel) -> dict[str, Any]:
    """Any of the package's models as plain numbers, for `model_from_record`."""
    if isinstance(model, CovarianceSum):
        return {"model": model.name, "parts": [model_record(part) for part in model.parts]}
    if type(model) not in (Tabulated, *_PARAMETRIC.values()):
        raise OptionError(
            f"A covariance of the class {type(model).__name__} cannot be stored: "
            "give it as a table of distances and covariances."
        )
    return model_row(model)


def model_from_record(record: dict[str, Any]) -> CovarianceModel:
    if record["model"] == CovarianceSum.name:
        return CovarianceSum(tuple(model_from_record(part) for part in record["parts"]))
    if record["model"] == Tabulated.name:
        return Tabulated(tuple(record["distance_km"]), tuple(record["covariance_mgal2"]))
    return _parametric(pd.DataFrame([record]), "The stored covariance")


def read_covariance(source: Any, role: str = "--covariance") -> CovarianceModel:
    """A model object, the first row of a table of models, or a table of covariances by distance."""
    if isinstance(source, CovarianceModel):
        return source
    table = source.main if isinstance(source, Report) else read_table(source, role)
    table = table.rename(columns=lambda name: str(name).strip().lower())
    name = role if isinstance(source, Report | pd.DataFrame) else f"{role} {source}"
    if table.empty:
        raise InputError(f"{name} has no rows: give a result of `gravgis covariance`.")
    if "format_version" in table and _numbers(table, "format_version")[0] > FORMAT_VERSION:
        raise InputError(f"{name} was saved by a later gravgis: upgrade gravgis to read it.")
    try:
        return _parametric(table, name) if "model" in table else _tabulated(table, name)
    except OptionError as error:
        raise InputError(f"{name}: {error}") from None


def _parametric(table: pd.DataFrame, name: str) -> CovarianceModel:
    label = str(table["model"].iloc[0]).strip().lower()
    if label not in _PARAMETRIC:
        raise InputError(f"{name} names the model {label!r}: use one of {', '.join(_PARAMETRIC)}.")
    values = {}
    for item in dataclasses.fields(_PARAMETRIC[label]):
        value = _numbers(table, item.name)[0] if item.name in table else np.nan
        if np.isfinite(value):
            values[item.name] = int(value) if item.type is int else float(value)
        elif item.default is dataclasses.MISSING:
            raise InputError(f"{name} has no number for {item.name}: add it to the first row.")
    model: CovarianceModel = _PARAMETRIC[label](**values)
    return model


def _tabulated(table: pd.DataFrame, name: str) -> CovarianceModel:
    distances = [column for column in ("distance_km", "distance_deg") if column in table]
    values = [column for column in ("fitted_mgal2", "covariance_mgal2") if column in table]
    if not (distances and values):
        raise InputError(
            f"{name} is no covariance: give a result of `gravgis covariance`, a table with the "
            "columns distance_km and covariance_mgal2, or one with model, variance_mgal2 and "
            "correlation_km."
        )
    unit_km = 1.0 if distances[0] == "distance_km" else KM_PER_DEGREE
    distance = _numbers(table, distances[0]) * unit_km
    return Tabulated(tuple(distance.tolist()), tuple(_numbers(table, values[0]).tolist()))


def _numbers(table: pd.DataFrame, column: str) -> Floats:
    return np.asarray(pd.to_numeric(table[column], errors="coerce").to_numpy(float))
