"""Decide whether the input's values are imputed, and how they are normalised and logged."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.values.scale import NATURAL_LOG, SCIMPUTE_LOG, Scale
from netdag.numerics.cells.entries import take_logs
from netdag.numerics.cells.packed import Packed
from netdag.numerics.cells.tall import steps
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.counting import Counting
from netdag.steps.prepare.depth import library_sizes
from netdag.steps.prepare.tally import Tally
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError
from netdag.util.parallel import in_parallel
from netdag.util.progress import progress

Piece = tuple[Ints, sparse.csr_array]
"""Some kept cells, by canonical position, and their values."""


_CELLS_PER_PIECE = 1000


@dataclass(frozen=True)
class Transform:
    """Multiply each cell by its factor, if there are any, and take logs on the given scale."""

    scale: Scale
    factors: Floats | None = None

    def applied(self, cells: Ints, piece: sparse.csr_array) -> sparse.csr_array:
        """In place, and less the log of a zero count, so that the values stay sparse."""
        assert self.scale.base is not None
        factors = np.ones(len(cells)) if self.factors is None else self.factors[cells]
        piece.data = piece.data.astype(float, copy=False)
        take_logs(piece.data, piece.indptr, factors, self.scale.offset, np.log(self.scale.base))
        return piece


def can_impute(tally: Tally, cell_rows: Ints) -> bool:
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


def choose_transform(
    tally: Tally,
    cell_rows: Ints,
    obs: pd.DataFrame,
    counting: Counting | None,
    imputing: bool,
    settings: PrepareSettings,
) -> Transform | None:
    """None if the values are used as they are. `obs` describes the kept cells."""
    if counting:
        sizes = counting.sizes * counting.units
        is_raw = tally.scale.kind == "counts"
        return Transform(NATURAL_LOG, np.median(sizes) / sizes) if is_raw else None
    if tally.scale.kind == "counts" or imputing:
        n_genes = len(tally.cells_detecting)
        return _without_count_model(tally.scale, obs, tally.totals[cell_rows], n_genes, settings)
    if settings.size_factors is not None:
        notes.warn("`size_factors` was not used, since the values are not counts.")
    return None


def _without_count_model(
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


def pieces_of(
    matrix: Packed, columns: Ints | None, label: str, cells: Ints | None = None, sort: bool = True
) -> Iterator[Piece]:
    """One pass over all or some cells, in double precision. The pieces are the caller's own."""
    parts = steps(matrix.shape[0] if cells is None else len(cells), _CELLS_PER_PIECE)

    def piece_of(rows: slice) -> Piece:
        own = np.arange(*rows.indices(matrix.shape[0])) if cells is None else cells[rows]
        return own, matrix.part(own, columns, sort)

    yield from progress(in_parallel(piece_of, parts), label, len(parts))
