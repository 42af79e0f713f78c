"""The cells of one group and of the reference, summarised for each replicate."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import level_members
from netdag.numerics.variances import BY_CHANCE, pseudobulks_of
from netdag.settings.model import Settings
from netdag.steps.prepare.prepared import Prepared
from netdag.util import notes
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.errors import some

MOST_BLOCKS = 200
"""More blocks, or single cells, are pooled at random. That costs a test next to no power."""
TILES_PER_GROUP = 6
"""More would be smaller than many spatial patterns, and so alike. Fewer would leave no power."""
INFLATION_OF_TILES = 2.0
"""Neighbouring tiles are still alike. In simulated smooth fields, 10% of comparisons of regions had
a false discovery without this factor on the variance, and 2% with it."""


class Units:
    """A unit is one block's cells in one group.

    Its `rows` are orthonormal combinations of its cells: their scaled mean, and a contrast for each
    covariate that varies among them. So the rows hold all that the cells say of the linear model.
    Arrays of rows are blocks x rows x columns, and `of_rows` is each row's unit, or -1 for padding.
    `effects` are the rows' covariances under a random effect of the donor, of the unit, and of each
    pseudobulk in it. Blocks that are not quite independent have an `inflation` of the variance.
    """

    def __init__(self, blocks: Ints, treated: Bools, design: Floats, inflation: float = 1) -> None:
        self.inflation = inflation
        keys, self.codes = np.unique(2 * blocks + treated, return_inverse=True)
        self.blocks, self.treated, self.sizes = keys // 2, keys % 2 == 1, np.bincount(self.codes)
        self.members, basis = level_members(self.codes), column_space(design)
        cells = np.split(np.argsort(self.codes, kind="stable"), np.cumsum(self.sizes)[:-1])
        bases = [_mean_and_contrasts(basis[own]) for own in cells]
        owners = np.unique(self.blocks, return_inverse=True)[1]
        widths = np.array([own.shape[1] for own in bases])
        shape = owners[-1] + 1, int(np.bincount(owners, widths).max())
        starts = np.where(np.r_[False, np.diff(owners) == 0], np.roll(widths, 1), 0)
        self.mean_rows = owners, starts

        self.of_rows, of_pseudobulks = np.full(shape, -1), np.zeros((*shape, shape[1]))
        pseudobulks, entries = pseudobulks_of(self.codes, design), []
        for unit, (own, rows) in enumerate(zip(cells, bases, strict=True)):
            block, places = owners[unit], slice(starts[unit], starts[unit] + widths[unit])
            loadings = level_members(np.unique(pseudobulks[own], return_inverse=True)[1]).T @ rows
            self.of_rows[block, places] = unit
            of_pseudobulks[block, places, places] = loadings.T @ loadings
            ends = np.meshgrid(block * shape[1] + np.r_[places], own)
            entries.append([one.ravel() for one in (rows, *ends)])
        values, row, cell = map(np.concatenate, zip(*entries, strict=True))
        self._rows = sparse.csr_array((values, (row, cell)), (self.of_rows.size, len(blocks)))
        self.covariates, self.group = self.rows(basis), self.rows(treated[:, None].astype(float))
        ones = self.rows(np.ones((len(blocks), 1)))
        self.effects = np.array([ones * ones.mT, ones**2 * np.eye(shape[1]), of_pseudobulks])

    def rows(self, values: Floats) -> Floats:
        return (self._rows @ values).reshape(*self.of_rows.shape, -1)

    def cell_variances(self, values: Floats) -> Floats:
        """Units x features. A unit borrows the pooled variance for each row that it fits."""
        values, of_rows = values - values.mean(axis=0), level_members(self.of_rows.ravel()).T
        left = np.maximum(self.members.T @ values**2 - of_rows @ (self._rows @ values) ** 2, 0)
        pooled = (left.sum(axis=0) + values.var(axis=0)) / (len(values) - of_rows.nnz + 1)
        return (left + np.outer(of_rows.sum(axis=1), pooled)) / self.sizes[:, None]


def _mean_and_contrasts(basis: Floats) -> Floats:
    vectors, sizes, _ = np.linalg.svd(basis - basis.mean(axis=0), full_matrices=False)
    return np.column_stack([np.full(len(basis), len(basis) ** -0.5), vectors[:, sizes > 1e-7]])


@dataclass(frozen=True)
class Pair:
    """Of the `cells`: which are `treated`, their `types`, and their `blocks` (all 0 if none).

    Groups that lie in patches of a tissue, and have no donors, have tiles for blocks.
    """

    cells: Ints
    treated: Bools
    types: Ints
    blocks: Ints
    units: Units
    is_tiled: bool


def pair_of(prepared: Prepared, group: int, reference: int, settings: Settings) -> Pair:
    assert prepared.groups is not None
    cells = np.flatnonzero(np.isin(prepared.groups.codes, [group, reference]))
    treated, types = prepared.groups.codes[cells] == group, prepared.cell_types.codes[cells]
    if settings.type_column == settings.group_by:
        types = np.zeros_like(types)
    blocks = prepared.replicates.codes[cells] if prepared.replicates else np.zeros_like(types)
    pooled, graph = blocks if prepared.replicates else np.arange(len(cells)), prepared.graph
    is_tiled = False
    if graph and not prepared.replicates and (is_tiled := _is_patchy(graph, cells, treated)):
        pooled = blocks = graph.tiles(TILES_PER_GROUP * len(prepared.groups.names))[cells]
    if len(np.unique(pooled)) > MOST_BLOCKS:
        random = np.random.default_rng(settings.seed)
        pooled = random.permutation(pooled.max() + 1)[pooled] % MOST_BLOCKS

    terms, own = np.array(prepared.terms), prepared.design[cells, : len(prepared.terms)]
    columns = {name: own[:, terms == name] for name in prepared.covariates}
    columns[settings.type_column or ""] = np.eye(types.max() + 1)[types]
    for name in (settings.group_by, settings.blocks):
        columns.pop(name or "?", None)

    def design_of(names: list[str]) -> Floats:
        return np.hstack([np.ones((len(cells), 1)), *(columns[name] for name in names)])

    if is_confounded(design_of(needed := list(columns)), treated):
        for name in columns:
            if is_confounded(design_of(fewer := [one for one in needed if one != name]), treated):
                needed = fewer
        notes.warn(
            f"The group {prepared.groups.names[group]!r} cannot be compared with the reference: "
            f"{settings.group_by!r} coincides with {some(needed)}. Leave that out of `covariates` "
            "or `cell_type` to test the two together."
        )
    units = Units(pooled, treated, design_of(list(columns)), INFLATION_OF_TILES if is_tiled else 1)
    return Pair(cells, treated, types, blocks, units, is_tiled)


def _is_patchy(graph: CellNetwork, cells: Ints, treated: Bools) -> bool:
    """Whether neighbours share a group more often than chance has it, by Moran's I."""
    assert graph.links is not None
    links, centred = graph.links[cells][:, cells], treated - treated.mean()
    spread = centred.var() * np.sqrt(2 * (links.data**2).sum())
    return bool(centred @ links @ centred > -special.ndtri(BY_CHANCE) * spread)


def is_confounded(design: Floats, group: Floats | Bools) -> bool:
    basis = column_space(design)
    return bool(np.linalg.norm(group - basis @ (basis.T @ group)) <= 1e-6 * np.linalg.norm(group))
