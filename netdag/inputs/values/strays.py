"""Find the few genes or cells whose values do not fit the bulk, such as rows of annotation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from netdag.inputs.source import Layer
from netdag.inputs.values.scale import COUNTS, LARGEST_LOG, Scale, diagnose
from netdag.util.arrays import Bools, Ints

FEWEST_TO_JUDGE = 5
"""Values of a cell. Fewer may all be whole by chance."""
_USUAL_LARGEST_LOG = 20.0
"""Counts that reach 30 in some genes also come close to it in others. Logs leave a gap."""


@dataclass(frozen=True)
class Strays:
    """Masks over the genes and the cells of a sample, and what the rest of it holds."""

    genes: Bools
    cells: Bools
    bulk: Scale


def scale_of(sample: sparse.csr_array) -> Scale:
    sample = sample[np.flatnonzero(np.diff(sample.indptr))]
    return diagnose(sample, sample.data.min(initial=np.inf), sample.data.max(initial=0))


def are_few(n_strays: int, n_all: int) -> bool:
    return 0 < n_strays <= min(max(5, n_all / 100), n_all / 5)


def find_strays(sample: sparse.csr_array) -> Strays | None:
    """Among logs, what is too large, negative or only whole. Among counts, what is never whole."""
    n_cells, n_genes = sample.shape
    entries = sample.tocoo()
    whole = entries.data == np.rint(entries.data)
    if whole.all():
        return None
    outside = (entries.data > LARGEST_LOG) | (entries.data < 0)

    def by_gene(marked: Bools) -> Ints:
        return np.bincount(entries.col[marked], minlength=n_genes)

    no_genes, no_cells = np.zeros(n_genes, dtype=bool), np.zeros(n_cells, dtype=bool)
    fractions = by_gene(~whole)
    if are_few((measures := fractions > 0).sum(), n_genes):
        among_counts = entries.data[~measures[entries.col]].min(initial=1) > 0
        if among_counts and fractions[measures].min() > 0.8 * n_cells:
            return Strays(measures, no_cells, COUNTS)
    numbered = (fractions == 0) & (by_gene(whole) >= max(10, 0.3 * n_cells))
    numbered &= np.mean(whole[~numbered[entries.col]]) < 0.2
    options = [
        (numbered | (by_gene(outside) > 0), no_cells),
        (no_genes, np.bincount(entries.row[outside], minlength=n_cells) > 0),
    ]
    # Where some cells hold counts, it is they that do not fit, and not their highest genes.
    is_counted = np.bincount(entries.row[~whole], minlength=n_cells) == 0
    if (is_counted & (np.diff(sample.indptr) >= FEWEST_TO_JUDGE)).any():
        del options[0]
    for genes, cells in options:
        if not (are_few(genes.sum(), n_genes) or are_few(cells.sum(), n_cells)):
            continue
        rest = sample[np.flatnonzero(~cells)][:, np.flatnonzero(~genes)]
        if (bulk := scale_of(rest)).kind != "log":
            continue
        # Without a base to prove the logs, only what is far off as a whole is a stray.
        theirs = entries.data[(genes & ~numbered)[entries.col] | cells[entries.row]]
        apart = not len(theirs) or np.median(theirs) > LARGEST_LOG
        if bulk.base is not None or (apart and rest.data.max() < _USUAL_LARGEST_LOG):
            return Strays(genes, cells, bulk)
    return None


def blank_cells(layer: Layer, rows: Ints) -> Layer:
    """The layer with nothing in these rows, so that they are left out like any empty cell."""

    def chunks() -> Iterator[sparse.csr_array]:
        start = 0
        for chunk in layer.chunks():
            kept = ~np.isin(start + np.arange(chunk.shape[0]), rows)
            start += chunk.shape[0]
            blanked = chunk.copy()
            blanked.data[~np.repeat(kept, np.diff(chunk.indptr))] = 0
            blanked.eliminate_zeros()
            yield blanked

    return replace(layer, chunks=chunks) if len(rows) else layer
