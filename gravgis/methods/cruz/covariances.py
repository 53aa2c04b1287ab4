"""Which covariance matrix each block gets (Cruz 1982, sections 5, 11 and 18.2)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gravgis.covariances.models import CovarianceModel, Tabulated
from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.methods.cruz import tables
from gravgis.methods.cruz.classes import magnitude_and_roughness
from gravgis.methods.cruz.layout import ACROSS
from gravgis.methods.cruz.matrices import block_matrix, repaired
from gravgis.methods.cruz.observed import Observed
from gravgis.methods.cruz.tables import ElevationCovariances
from gravgis.runtime.arrays import Floats, Integers, Mask
from gravgis.runtime.reporting import note, record, warn


@dataclass(frozen=True)
class CovarianceChoice:
    """A covariance left as None is estimated from the data."""

    anomaly: CovarianceModel | None = None
    rough: CovarianceModel | None = None
    rough_from_mgal: float | None = None
    """The roughness from which a block takes the rough covariance; None for no such class."""
    elevations: ElevationCovariances | None = None
    centre_by_block: bool = False
    refuse_indefinite: bool = False


class BlockMatrices(NamedTuple):
    matrices: Floats
    of_block: Integers
    rough: Mask
    elevations: ElevationCovariances | None


def choose_matrices(observed: Observed, choice: CovarianceChoice, *, joint: bool) -> BlockMatrices:
    """`joint` adds the elevations' covariances, for Method E."""
    layout = observed.layout
    rough = np.zeros(len(layout.blocks), bool)
    if choice.rough_from_mgal is not None:
        rough = magnitude_and_roughness(observed.anomaly_mgal)[1] >= choice.rough_from_mgal
        note(f"{rough.sum():,} blocks are rough, and take their own covariance.")
    groups = [("--covariance", choice.anomaly, observed.known)]
    if rough.any():
        groups.append(("--rough-covariance", choice.rough, observed.known & rough[:, None]))
    elevations = None
    if joint:
        by_block = choice.centre_by_block
        elevations = choice.elevations or observed.elevation_covariances(by_block_mean=by_block)
        record(elevation_covariances=elevations)
    aspects, shape = np.unique(layout.aspect, return_inverse=True)
    stacks = []
    for option, given, chosen in groups:
        if given is not None:
            _check_fit(given, option, layout.step_deg)
        model = given or observed.anomaly_covariance(chosen, option)
        record(**{option.lstrip("-").replace("-", "_"): model})
        stack = np.array([block_matrix(model, layout.step_deg, a, elevations) for a in aspects])
        subject = f"The estimated {option.lstrip('-')}" if given is None else option
        subject += ", with the elevations' covariances," if joint else ""
        stacks.append(repaired(stack, subject, refuse=choice.refuse_indefinite))
    return BlockMatrices(np.concatenate(stacks), shape + len(aspects) * rough, rough, elevations)


def _check_fit(model: CovarianceModel, option: str, step_deg: float) -> None:
    """Warn of a table that was made for sub-blocks of another size."""
    diagonal_km = math.sqrt(2) * (ACROSS - 1) * step_deg * KM_PER_DEGREE
    printed = model in tables.ANOMALY_TABLES.values()
    if printed and not math.isclose(step_deg, tables.TABLE_SUB_BLOCK_DEG, rel_tol=0.01):
        warn(
            f"{option} is the paper's table for 1° sub-blocks, but these are {step_deg:.3g}°: "
            "leave it out to estimate one that fits."
        )
    elif isinstance(model, Tabulated) and model.distance_km[-1] < 0.9 * diagonal_km:
        warn(
            f"{option} ends at {model.distance_km[-1]:.4g} km, but a block spans "
            f"{diagonal_km:.4g} km: its last value is used beyond."
        )
