"""The second pass over the matrix: cut out the chosen genes, impute, normalise and log."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.depth import library_sizes
from netdag.steps.prepare.genes import GeneChoice
from netdag.steps.prepare.prepared import Labels
from netdag.steps.prepare.tally import Tally, walk
from netdag.steps.prepare.values import NATURAL_LOG, SCIMPUTE_LOG, Scale, without_non_finite
from netdag.steps.read.source import Layer
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError

Piece = tuple[Ints, sparse.csr_array]
"""Some kept cells, by canonical position, and their values: the targets, then the background."""

_IMPUTED_CELLS_PER_PIECE = 1000


@dataclass(frozen=True)
class Transform:
    """Multiply each cell by its factor, if there are any, and take logs on the given scale."""

    scale: Scale
    factors: Floats | None = None


def read_expression(
    layer: Layer,
    tally: Tally,
    cell_rows: Ints,
    genes: GeneChoice,
    obs: pd.DataFrame,
    types: Labels,
    settings: PrepareSettings,
) -> tuple[Floats, sparse.csr_array | None, bool]:
    """Dense targets, sparse background, and whether they were imputed.

    `obs` and `types` describe the kept cells.
    """
    pieces = _cut(layer, cell_rows, np.concatenate([genes.targets, genes.background]))
    totals = tally.totals[cell_rows]
    imputing = settings.impute == "scimpute" and _can_impute(tally, cell_rows)
    if imputing:
        groups = None if settings.type_column is None else types.codes
        pieces = _imputed(pieces, tally.scale, totals, groups, settings.seed)

    transform = None
    if tally.scale.kind == "counts" or imputing:
        transform = _choose_transform(tally.scale, obs, totals, len(layer.var), settings.preset)
    return *_assemble(pieces, transform, len(cell_rows), len(genes.targets)), imputing


def _cut(layer: Layer, cell_rows: Ints, columns: Ints) -> Iterator[Piece]:
    position = np.full(cell_rows.max() + 1, -1)
    position[cell_rows] = np.arange(len(cell_rows))
    for rows, chunk in walk(layer, "Reading genes"):
        kept = np.flatnonzero(position[rows] >= 0)
        yield position[rows][kept], without_non_finite(chunk[:, columns][kept])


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

    counts = impute(scale.to_counts(_stack(list(pieces))), totals, groups, seed)
    for start in range(0, len(totals), _IMPUTED_CELLS_PER_PIECE):
        cells = np.arange(start, min(start + _IMPUTED_CELLS_PER_PIECE, len(totals)))
        yield cells, counts[cells]


def _choose_transform(
    scale: Scale, obs: pd.DataFrame, totals: Floats, n_genes: int, preset: str
) -> Transform:
    if scale.kind == "log":
        notes.decide("The logs were undone for imputation, and taken again after it.")
    if preset == "paper":
        notes.decide("Counts were logged as log10(x + 1.01), as in the paper, and not normalised.")
        return Transform(SCIMPUTE_LOG)
    if scale.kind == "log":
        return Transform(scale)
    sizes = library_sizes(obs, totals, n_genes)
    return Transform(NATURAL_LOG, None if sizes is None else np.median(sizes) / sizes)


def _assemble(
    pieces: Iterable[Piece], transform: Transform | None, n_cells: int, n_targets: int
) -> tuple[Floats, sparse.csr_array | None]:
    """The background is kept less the log of a zero count, so that it stays sparse."""
    log_of_zero = transform.scale.log(np.zeros(1)) if transform else 0.0
    targets = np.empty((n_cells, n_targets))
    background = []
    for cells, piece in pieces:
        if transform:
            if transform.factors is not None:
                piece.data *= np.repeat(transform.factors[cells], np.diff(piece.indptr))
            piece.data = transform.scale.log(piece.data) - log_of_zero
        targets[cells] = piece[:, :n_targets].toarray() + log_of_zero
        background.append((cells, piece[:, n_targets:].astype(np.float32)))
    stacked = _stack(background)
    return targets, stacked if stacked.shape[1] else None


def _stack(pieces: list[Piece]) -> sparse.csr_array:
    """Join the pieces in canonical order. The list is emptied, to free its memory early."""
    order = np.argsort(np.concatenate([cells for cells, _ in pieces]))
    stacked = sparse.vstack([piece for _, piece in pieces], format="csr")
    pieces.clear()
    stacked = stacked[order]
    stacked.sort_indices()
    return stacked
