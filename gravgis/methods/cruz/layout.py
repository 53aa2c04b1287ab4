"""The blocks of 5 × 5 sub-blocks in which the prediction runs, and the wanted areas in them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gravgis.areas import schemes
from gravgis.areas.bounds import Bounds
from gravgis.areas.grids import GridSpec
from gravgis.areas.sets import Areas
from gravgis.geodesy.sphere import KM_PER_DEGREE
from gravgis.runtime.arrays import Floats, Integers

ACROSS = schemes.SUB_BLOCKS_ACROSS
SUB_BLOCKS = ACROSS**2
_MOST_BLOCKS_UNASKED = 100_000
_MARGIN_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class Layout:
    """Equal-area blocks, or equal-angle cells standing in for them."""

    blocks: Areas
    sub_blocks: Areas

    @classmethod
    def equal_area(cls, blocks: Areas) -> "Layout":
        return cls(blocks, schemes.sub_blocks(blocks))

    @classmethod
    def equal_angle(cls, cells: Areas) -> "Layout":
        schemes.check_area_count(len(cells) * SUB_BLOCKS, "The published method's sub-blocks")
        assert cells.size_deg is not None
        step = cells.size_deg / ACROSS
        row, column = np.divmod(np.arange(SUB_BLOCKS), ACROSS)
        west = (cells.west[:, None] + column * step).ravel()
        north = (cells.north[:, None] - row * step).ravel()
        return cls(cells, Areas("cells", west, north - step, west + step, north, step))

    @property
    def step_deg(self) -> float:
        """A sub-block's side from north to south."""
        assert self.sub_blocks.size_deg is not None
        return self.sub_blocks.size_deg

    @property
    def longitude_step_deg(self) -> float:
        """Every centre, of a block or a sub-block, lies on a multiple of this."""
        return (min(self.step_deg, 1.0) if self.blocks.kind == "blocks" else self.step_deg) / 2

    @property
    def aspect(self) -> Floats:
        """Each block's width over its height: 1 in the planar block of section 5.2."""
        if self.blocks.kind == "blocks":
            return np.ones(len(self.blocks))
        return np.asarray(np.cos(np.radians(np.round(np.abs(self.blocks.latitude), 9))))

    @cached_property
    def weights(self) -> Floats:
        """The area-weighted averaging operator of equation 34, a row for each block."""
        area = by_block(self.sub_blocks.area_km2)
        return np.asarray(area / area.sum(axis=1, keepdims=True))


class Pieces(NamedTuple):
    """Each wanted area, cut at the blocks' edges: the operator L of equation 39."""

    area: Integers
    block: Integers
    weights: sparse.csr_array
    """Pieces by 25: the share of the whole area that lies in each sub-block."""


def by_block(values: Floats) -> Floats:
    """Sub-blocks' values with a row for each block."""
    return values.reshape(-1, SUB_BLOCKS)


def lay_out(areas: Areas, data: GridSpec) -> tuple[Layout, Pieces]:
    """Blocks that hold the areas and, so that their choice changes no result, all of the data."""
    size_deg = areas.size_deg if areas.kind == "blocks" else _cell_size_deg(areas, data)
    assert size_deg is not None
    sides = [(b.west, b.south, b.east, b.north) for b in (areas.bounds, data.bounds)]
    region = Areas("cells", *np.array(sides).T).bounds
    if _block_count(region, size_deg) > _MOST_BLOCKS_UNASKED:
        region = areas.bounds.widened(_MARGIN_BLOCKS * size_deg * KM_PER_DEGREE)
    if areas.kind == "blocks":
        layout = Layout.equal_area(schemes.equal_area_blocks(size_deg, region))
        block = np.searchsorted(layout.blocks.columns["block_id"], areas.columns["block_id"])
        return layout, Pieces(np.arange(len(areas)), block, sparse.csr_array(layout.weights[block]))
    layout = Layout.equal_angle(schemes.equal_angle_cells(size_deg, region))
    return layout, _cut(areas, GridSpec.lattice(region, size_deg))


def _block_count(region: Bounds, size_deg: float) -> float:
    return region.width * (region.north - region.south) / size_deg**2


def _cell_size_deg(areas: Areas, data: GridSpec) -> float:
    """The side of the cells that stand in for blocks. Their sub-blocks follow the data's cells."""
    step = data.cell_km / KM_PER_DEGREE
    if areas.size_deg is not None:
        step = areas.size_deg / min(max(math.floor(areas.size_deg / step + 1e-3), 1), ACROSS)
    else:
        excess = _block_count(areas.bounds, ACROSS * step) / _MOST_BLOCKS_UNASKED
        step *= max(math.ceil(math.sqrt(excess)), 1)
    return 180 / max(round(180 / (ACROSS * step)), 1)


def _cut(areas: Areas, blocks: GridSpec) -> Pieces:
    lattice = GridSpec.dividing(blocks.bounds, ACROSS * blocks.height, ACROSS * blocks.width)
    shared = areas.overlap(lattice).tocoo()
    area = shared.row.astype(np.int64)
    row, column = np.divmod(shared.col.astype(np.int64), lattice.width)
    block = row // ACROSS * blocks.width + column // ACROSS
    keys, piece = np.unique(block * len(areas) + area, return_inverse=True)
    share = shared.data / np.bincount(area, shared.data)[area]
    place = row % ACROSS * ACROSS + column % ACROSS
    weights = sparse.csr_array((share, (piece, place)), shape=(len(keys), SUB_BLOCKS))
    return Pieces(keys % len(areas), keys // len(areas), weights)
