"""Fits a named method to prepared stations, and predicts with everything restored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gravgis.collocation.fields import Estimate, KnownField, Surface
from gravgis.geodesy.masses import ROCK_KG_M3
from gravgis.geodesy.normal_gravity import bouguer_slab_mgal
from gravgis.geodesy.points import Points, Stations
from gravgis.runtime.arrays import Floats, Mask
from gravgis.runtime.errors import OptionError
from gravgis.runtime.reporting import muted, record
from gravgis.tools.steps.ground import Ground
from gravgis.tools.steps.stations import Prepared, has_heights, less, total
from gravgis.tools.steps.trend import fit_trend, trend_terms


class Piece(NamedTuple):
    """Some of the points asked for, with all that predicting them takes. It can be pickled."""

    chosen: Mask
    points: Points
    surface: Surface
    restored_mgal: Floats


@dataclass(frozen=True, eq=False)
class StationField:
    """A surface, with the fields that were removed before it was fitted."""

    method: str
    stations: Stations
    """As observed: nothing is removed from them."""
    removed: dict[str, KnownField]
    surface: Surface
    ground: Ground
    density_kg_m3: float = ROCK_KG_M3
    bouguer: bool = False
    """Whether it gives Bouguer anomalies."""

    def predict(self, points: Points) -> Estimate:
        return solve(self.pieces(self.ground.complete(points)))

    def leave_one_out(self) -> Estimate:
        left_out = self.surface.leave_one_out()
        restored = total(self.removed, self.stations)
        return left_out._replace(anomaly_mgal=left_out.anomaly_mgal + restored)

    def lacking(self, points: Points) -> Mask:
        """Which of these completed points have no height or depth, though the fit needs one."""
        lacking = np.isnan(points.height_m) & has_heights(self.stations)
        if self.stations.depth_m is not None and self.method == "adaptive":
            lacking |= True if points.depth_m is None else np.isnan(points.depth_m)
        return np.asarray(lacking)

    def pieces(self, points: Points) -> list[Piece]:
        """The work of predicting completed points."""
        lacking, pieces = self.lacking(points), []
        for chosen in (~lacking, lacking):
            if chosen.any():
                field = self._without_heights if chosen is lacking else self
                some = points if chosen.all() else points.take(chosen)
                restored = total(field.removed, some)
                if field.bouguer:
                    restored -= bouguer_slab_mgal(some, self.density_kg_m3)
                pieces.append(Piece(chosen, some, field.surface, restored))
        return pieces

    @cached_property
    def _without_heights(self) -> "StationField":
        """For points of unknown height: the relief between stations becomes signal, and error."""
        stations = self.stations
        if self.bouguer:
            slab = bouguer_slab_mgal(stations, self.density_kg_m3)
            stations = replace(stations, anomaly_mgal=stations.anomaly_mgal - slab)
        with muted():
            return fit_without_heights(stations, self.removed)


def fit_without_heights(stations: Stations, known: Mapping[str, KnownField]) -> StationField:
    from gravgis.methods import adaptive_stations

    removed = {name: field for name, field in known.items() if name == "reference"}
    flat = replace(less(stations, removed), height_m=np.full(len(stations), np.nan), depth_m=None)
    surface = adaptive_stations.fit(flat)
    record(model_without_heights=surface.parameters())
    return StationField("adaptive", stations, removed, surface, Ground(None))


def solve(pieces: list[Piece]) -> Estimate:
    found = np.empty((3, len(pieces[0].chosen) if pieces else 0))
    for piece in pieces:
        anomaly, sigma, noise = piece.surface.predict(piece.points)
        found[:, piece.chosen] = anomaly + piece.restored_mgal, sigma, noise
    return Estimate(*found)


def method_named(options: Mapping[str, Any]) -> str:
    given = options.get("covariance") is not None
    method: str = options.get("method") or ("collocation" if given else "adaptive")
    if given and method != "collocation":
        raise OptionError(f"--method {method} finds its own covariance: leave out --covariance.")
    return method


def fit_field(prepared: Prepared, options: Mapping[str, Any]) -> StationField:
    """Fit the method and the trend that `FittingOptions` and `options["method"]` name."""
    method = method_named(options)
    if method == "papp" and not trend_terms(options):
        options = {**options, "trend": ["height" if has_heights(prepared.stations) else "mean"]}
    removed = dict(prepared.known)
    if method == "papp" or "height" in trend_terms(options):
        removed.pop("slab", None)
    residual = less(prepared.stations, removed)
    if (trend := fit_trend(residual, options)) is not None:
        removed["trend"], residual = trend, less(residual, {"trend": trend})
    surface = fit_surface(method, residual, options)
    density = options.get("density", ROCK_KG_M3)
    return StationField(method, prepared.stations, removed, surface, prepared.ground, density)


def fit_surface(method: str, residual: Stations, options: Mapping[str, Any]) -> Surface:
    if method == "goad":
        from gravgis.methods import goad
        from gravgis.tools.steps.goad import goad_settings

        return goad.fit(residual, goad_settings(options))
    if method == "papp":
        from gravgis.methods import papp

        return papp.fit(residual)
    if method == "collocation":
        from gravgis.io.covariance_files import read_covariance
        from gravgis.methods import fixed_covariance

        if options.get("covariance") is None:
            raise OptionError("--method collocation needs a model: add --covariance.")
        return fixed_covariance.fit(residual, read_covariance(options["covariance"]))
    from gravgis.methods import adaptive_stations

    surface = adaptive_stations.fit(residual)
    record(model=surface.parameters())
    return surface
