"""The equal-area block scheme of Kaula, Rapp and Cruz, and equal-angle cells."""

import math

import numpy as np

from gravgis.areas.bounds import TOUCH_DEG, WORLD, Bounds
from gravgis.areas.grids import GridSpec
from gravgis.areas.overlap import ragged_range
from gravgis.areas.sets import Areas
from gravgis.geodesy.sphere import wrap_longitude
from gravgis.runtime.arrays import Integers
from gravgis.runtime.errors import OptionError

SUB_BLOCKS_ACROSS = 5
MOST_AREAS = 10_000_000
_SMALLEST_SIZE_DEG = 1 / 3600


def equal_area_blocks(size_deg: float, bounds: Bounds = WORLD) -> Areas:
    """The blocks that overlap the bounds, numbered east from 0° and south from the North Pole."""
    zones = _zone_count(size_deg, "blocks")
    size_deg = 180 / zones
    north = 90 - size_deg * np.arange(zones)
    counts = np.floor(2 * zones * np.cos(np.radians(north - size_deg / 2)) + 0.5).astype(np.int64)
    first_id = np.cumsum(counts) - counts + 1
    wanted = (north - size_deg < bounds.north) & (north > bounds.south)
    # Rounding moves an edge by less than a block, so one spare block on each side is enough.
    first = np.floor(bounds.west / 360 * counts).astype(np.int64) - 1
    spans = np.minimum(np.ceil(bounds.width / 360 * counts).astype(np.int64) + 3, counts) * wanted
    check_area_count(int(spans.sum()), f"{size_deg:g}° blocks")
    zone, place = ragged_range(spans)
    count = counts[zone]
    index = (first[zone] + place) % count
    steps = _steps_in_circle(size_deg)
    west, east = (_half_up(k * steps, count) * 360 / steps for k in (index, index + 1))
    edges = [90 - 180 * k / zones for k in (zone + 1, zone)]
    block_id = first_id[zone] + index
    blocks = Areas("blocks", west, edges[0], east, edges[1], size_deg, {"block_id": block_id})
    return blocks.take(np.argsort(block_id)).within(bounds)


def sub_blocks(blocks: Areas) -> Areas:
    """Each block's 25 sub-blocks, row by row from its north-west corner (Cruz 1982, Figure 3)."""
    if blocks.kind != "blocks" or blocks.size_deg is None:
        raise OptionError("Only equal-area blocks have sub-blocks: use --blocks.")
    across = SUB_BLOCKS_ACROSS
    check_area_count(len(blocks) * across**2, f"Sub-blocks of {blocks.size_deg:g}° blocks")
    block, place = ragged_range(np.full(len(blocks), across**2))
    row, column = np.divmod(place, across)
    steps = _steps_in_circle(blocks.size_deg)
    start, end = (
        np.rint(edge[block] * steps / 360).astype(int) for edge in (blocks.west, blocks.east)
    )
    west, east = (
        (start + _half_up(k * (end - start), across)) * 360 / steps for k in (column, column + 1)
    )
    size_deg = blocks.size_deg / across
    south, north = (np.round(blocks.north[block] - k * size_deg, 10) for k in (row + 1, row))
    columns = {"block_id": blocks.columns["block_id"][block], "sub_block": place + 1}
    return Areas("cells", west, south, east, north, size_deg, columns)


def equal_angle_cells(size_deg: float, bounds: Bounds = WORLD) -> Areas:
    """The cells that overlap the bounds, row by row from the north-west."""
    size_deg = 180 / _zone_count(size_deg, "cells")
    lattice = GridSpec.lattice(bounds, size_deg)
    check_area_count(lattice.width * lattice.height, f"{size_deg:g}° cells")
    row, column = np.divmod(np.arange(lattice.width * lattice.height), lattice.width)
    west = np.round(wrap_longitude(lattice.longitude_edges[column], -180 - TOUCH_DEG), 10)
    lat = np.round(lattice.latitude_edges, 10)
    return Areas("cells", west, lat[row + 1], west + size_deg, lat[row], size_deg)


def check_area_count(count: int, what: str) -> None:
    if count > MOST_AREAS:
        raise OptionError(
            f"{what} would number {count:,}, past the limit of {MOST_AREAS:,}: "
            "choose a larger size or narrower --bounds."
        )


def _zone_count(size_deg: float, kind: str) -> int:
    if not _SMALLEST_SIZE_DEG <= size_deg <= 180:
        raise OptionError(f"The {kind}' size is {size_deg:g}°: give one from 1″ to 180°.")
    zones = round(180 / size_deg)
    # A size typed as 0.16667 means 10′.
    if not math.isclose(zones * size_deg, 180, rel_tol=5e-4):
        raise OptionError(
            f"The {kind}' size of {size_deg:g}° does not divide 180°: "
            f"use one that does, such as {180 / zones:.6g}."
        )
    return zones


def _steps_in_circle(size_deg: float) -> int:
    """Edges lie on whole degrees, or on fifths of the size for blocks under 5°."""
    return max(360, round(SUB_BLOCKS_ACROSS * 360 / size_deg))


def _half_up(numerator: Integers, denominator: Integers | int) -> Integers:
    """The quotient rounded half up, in exact arithmetic."""
    return np.asarray((2 * numerator + denominator) // (2 * denominator))
