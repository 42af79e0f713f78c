"""The second pass over the matrix: cut out the chosen genes, impute, normalise and log."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.labels.columns import Labels
from netdag.inputs.source import Layer
from netdag.inputs.values.scale import NATURAL_LOG, SCIMPUTE_LOG, Scale
from netdag.numerics.cells.stack import Stack
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.counting import Counting, kept_cells
from netdag.steps.prepare.depth import library_sizes
from netdag.steps.prepare.genes import GeneChoice
from netdag.steps.prepare.prepared import Leaves
from netdag.steps.prepare.tally import Tally
from netdag.util import notes, scratch
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError
from netdag.util.parallel import in_parallel

Piece = tuple[Ints, sparse.csr_array]
"""Some kept cells, by canonical position, and their values: the targets, then the background."""

_IMPUTED_CELLS_PER_PIECE = 1000


@dataclass(frozen=True)
class Transform:
    """Multiply each cell by its factor, if there are any, and take logs on the given scale."""

    scale: Scale
    factors: Floats | None = None

    def applied(self, cells: Ints, piece: sparse.csr_array) -> sparse.csr_array:
        """In place, and less the log of a zero count, so that the values stay sparse."""
        if self.factors is not None:
            piece.data *= np.repeat(self.factors[cells], np.diff(piece.indptr))
        piece.data = self.scale.log(piece.data) - self.scale.log(np.zeros(1))
        return piece


@dataclass(frozen=True)
class Expression:
    """Dense targets, sparse background, and for the latent model the targets' counts.

    `transform` turned the input into logs, if it held none.
    """

    targets: Floats
    background: sparse.csr_array | None
    imputed: bool
    counts: sparse.csr_array | None
    leaves: Leaves | None
    transform: Transform | None


def read_expression(
    layer: Layer,
    tally: Tally,
    cell_rows: Ints,
    genes: GeneChoice,
    obs: pd.DataFrame,
    types: Labels,
    counting: Counting | None,
    settings: PrepareSettings,
) -> Expression:
    """`obs` and `types` describe the kept cells."""
    others = np.r_[genes.leaves, genes.background[~np.isin(genes.background, genes.leaves)]]
    columns, n_targets = np.concatenate([genes.targets, others]), len(genes.targets)
    n_leaves = len(genes.leaves)
    pieces = kept_cells(layer, cell_rows, columns, "Reading genes")
    totals = tally.totals[cell_rows]
    imputing = settings.impute == "scimpute" and _can_impute(tally, cell_rows)
    if imputing:
        groups = None if settings.type_column is None else types.codes
        pieces = _imputed(pieces, tally.scale, totals, groups, settings.seed)

    transform = None
    if counting:
        if tally.scale.kind == "counts":
            sizes = counting.sizes * counting.units
            transform = Transform(NATURAL_LOG, np.median(sizes) / sizes)
    elif tally.scale.kind == "counts" or imputing:
        transform = choose_transform(tally.scale, obs, totals, len(layer.var), settings)
    elif settings.size_factors is not None:
        notes.warn("`size_factors` was not used, since the values are not counts.")
    targets = scratch.table(len(cell_rows), n_targets)
    background, stacked = _assemble(pieces, transform, targets, counting, n_targets + n_leaves)
    leaves = None
    if background is not None and n_leaves:
        names = [genes.names.shown[column] for column in genes.leaves]
        own_counts = None if stacked is None else stacked[:, n_targets:]
        leaves = Leaves(names, genes.leaves, background[:, :n_leaves], own_counts)
        stacked = None if stacked is None else stacked[:, :n_targets]
        places = pd.Index(others).get_indexer(genes.background)
        background = background[:, places].sorted_indices() if len(places) else None
    of_input = transform if tally.scale.kind == "counts" else None
    return Expression(targets, background, imputing, stacked, leaves, of_input)


def logs_of(
    layer: Layer, cell_rows: Ints, columns: Ints, transform: Transform | None, cells: Ints
) -> Iterator[Piece]:
    """A further pass, over some of the kept cells. Nothing is imputed."""
    for places, piece in kept_cells(layer, cell_rows[cells], columns, "Finding programs"):
        yield cells[places], transform.applied(cells[places], piece) if transform else piece


def _can_impute(tally: Tally, cell_rows: Ints) -> bool:
    if tally.scale.kind == "as-is":
        notes.decide("Nothing was imputed: values that are taken as they are have no dropouts.")
        return False
    if tally.scale == SCIMPUTE_LOG:
        notes.decide("Nothing was imputed: the values look like scImpute's output already.")
        return False
    if np.all(tally.genes_detected[cell_rows] == len(tally.cells_detecting)):
        notes.decide("Nothing was imputed: the matrix has no zeros.")
        return False
    if not tally.scale.gives_counts:
        raise NetdagError(
            "Imputation needs counts, but the data hold logs whose base cannot be told from the "
            "values. Give the counts, or set `impute: none` (`preset: paper` imputes by default)."
        )
    return True


def _imputed(
    pieces: Iterable[Piece], scale: Scale, totals: Floats, groups: Ints | None, seed: int
) -> Iterator[Piece]:
    from netdag.steps.prepare.scimpute.impute import impute

    stack = Stack(np.float64)
    for cells, piece in pieces:
        stack.add(cells, piece.sorted_indices())
    counts = impute(scale.to_counts(stack.joined()), totals, groups, seed)
    for start in range(0, len(totals), _IMPUTED_CELLS_PER_PIECE):
        cells = np.arange(start, min(start + _IMPUTED_CELLS_PER_PIECE, len(totals)))
        yield cells, counts[cells]


def choose_transform(
    scale: Scale, obs: pd.DataFrame, totals: Floats, n_genes: int, settings: PrepareSettings
) -> Transform:
    if scale.kind == "log":
        notes.decide("The logs were undone for imputation, and taken again after it.")
    if settings.preset == "paper" and settings.size_factors is None:
        notes.decide("Counts were logged as log10(x + 1.01), as in the paper, and not normalised.")
        return Transform(SCIMPUTE_LOG)
    if scale.kind == "log":
        return Transform(scale)
    sizes = library_sizes(obs, totals, n_genes, settings.size_factors)
    notes.decide("Counts were logged as ln(x + 1).")
    return Transform(NATURAL_LOG, None if sizes is None else np.median(sizes) / sizes)


def _assemble(
    pieces: Iterable[Piece],
    transform: Transform | None,
    targets: Floats,
    counting: Counting | None,
    n_counted: int,
) -> tuple[sparse.csr_array | None, sparse.csr_array | None]:
    """Fill `targets`. Returns the other genes, and the counts of the first `n_counted`.

    The others are kept less the log of a zero count, so that they stay sparse.
    """
    log_of_zero = transform.scale.log(np.zeros(1)) if transform else 0.0
    n_targets, background, counts = targets.shape[1], Stack(), Stack()

    def convert(item: Piece) -> list[tuple[Stack, Ints, sparse.csr_array]]:
        cells, piece = item
        piece.sort_indices()
        parts = [(counts, cells, counting.counts(cells, piece[:, :n_counted]))] if counting else []
        if transform:
            piece = transform.applied(cells, piece)
        targets[cells] = piece[:, :n_targets].toarray() + log_of_zero
        return [*parts, (background, cells, piece[:, n_targets:])]

    for parts in in_parallel(convert, pieces):
        for stack, cells, part in parts:
            stack.add(cells, part)
    others = background.joined()
    return others if others.shape[1] else None, counts.joined() if counting else None
