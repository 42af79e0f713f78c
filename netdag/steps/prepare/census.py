"""Look over all cells for those that are no cells, or hold another kind of value than the rest."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from netdag.inputs.values.scale import (
    FEWEST_TO_JUDGE,
    LARGEST_LOG,
    SAMPLE_CELLS,
    Scale,
    are_few,
    scale_of,
)
from netdag.steps.prepare.depth import is_panel
from netdag.util import notes
from netdag.util.errors import some

_MOST_IN_DROPLET = 200
"""Counts, or detected genes."""


class Census:
    """Takes consecutive chunks without NaN, and then warns of what does not fit."""

    def __init__(self, n_cells: int, n_genes: int) -> None:
        self._totals, self._detected, self._whole, self._highest = np.zeros((4, n_cells))
        self._has_large = np.zeros(n_genes, dtype=bool)
        self._fractional = sparse.csr_array((0, n_genes))

    def add(self, rows: slice, chunk: sparse.csr_array) -> None:
        detected = np.diff(chunk.indptr)
        filled = np.flatnonzero(detected)
        self._detected[rows] = detected
        if not len(filled):
            return
        starts, cells = chunk.indptr[filled], rows.start + filled
        self._totals[cells] = np.add.reduceat(chunk.data, starts)
        self._highest[cells] = np.maximum.reduceat(chunk.data, starts)
        is_whole = chunk.data == np.rint(chunk.data)
        self._whole[cells] = (
            detected[filled] if is_whole.all() else np.add.reduceat(is_whole, starts, dtype=int)
        )
        self._has_large[chunk.indices[chunk.data > LARGEST_LOG]] = True
        room = SAMPLE_CELLS - self._fractional.shape[0]
        if len(new := np.flatnonzero(self._whole[rows] < detected)[:room]):
            self._fractional = sparse.vstack([self._fractional, chunk[new]], format="csr")

    def report(self, scale: Scale, cells: Sequence[str], genes: Sequence[str]) -> None:
        """`scale` is how the values are read."""
        if scale.kind == "as-is":
            return
        self._report_droplets(scale)
        if not self._report_mixture(np.asarray(cells)) and scale.kind == "counts":
            self._report_large_values(np.asarray(cells), np.asarray(genes))

    def _report_droplets(self, scale: Scale) -> None:
        filled = self._detected > 0
        totals, detected = self._totals[filled], self._detected[filled]
        if len(totals) < 20:
            return
        # Even an unfiltered matrix has a true cell among every thousand barcodes.
        rank = max(10, len(totals) // 1000)
        poor = np.zeros(len(totals), dtype=bool)
        if not is_panel(len(self._has_large)):
            poor |= detected < min(_MOST_IN_DROPLET, np.sort(detected)[-rank] / 5)
        if scale.kind == "counts":
            poor |= totals < min(_MOST_IN_DROPLET, np.sort(totals)[-rank] / 20)
        if poor.mean() > 0.3:
            notes.warn(
                f"{poor.sum():,} of the {len(poor):,} barcodes look like empty droplets: they "
                f"typically show {np.median(detected[poor]):,.0f} genes, and the others "
                f"{np.median(detected[~poor]):,.0f}. They were kept, and can hide every true edge. "
                "Give the filtered matrix, such as filtered_feature_bc_matrix, or filter the cells."
            )

    def _report_mixture(self, cells: np.ndarray) -> bool:
        # The log2 of a few small counts can be whole too.
        judged = (self._detected >= FEWEST_TO_JUDGE) & (self._highest > 3)
        counted = judged & (self._whole == self._detected)
        others = self._whole < self._detected
        if not counted.any() or not others.any():
            return False
        kind = scale_of(self._fractional)
        seldom_whole = self._whole[others].sum() < 0.1 * self._detected[others].sum()
        # Normalising leaves a cell of the median size as it is.
        if not (kind.kind == "log" or (seldom_whole and counted.mean() > 0.05)):
            return False
        notes.warn(
            f"The matrix mixes two kinds of values: {counted.sum():,} cells hold whole counts "
            f"({some(cells[counted], 2)}), and {others.sum():,} hold "
            f"{'logs' if kind.kind == 'log' else 'normalised values'} ({some(cells[others], 2)}). "
            "All were read alike, so the difference can pass for edges. Merge the samples' counts."
        )
        return True

    def _report_large_values(self, cells: np.ndarray, genes: np.ndarray) -> None:
        large = self._highest > LARGEST_LOG
        if are_few(self._has_large.sum(), len(genes)):
            culprits = genes[self._has_large]
            rest = self._fractional[:, np.flatnonzero(~self._has_large)]
        else:
            culprits = cells[large]
            rest = self._fractional[
                np.flatnonzero(self._fractional.max(1).toarray() <= LARGEST_LOG)
            ]
            if rest.shape[0] < self._fractional.shape[0] / 4:
                return
        if len(culprits) and rest.nnz and scale_of(rest).kind == "log":
            notes.warn(
                f"The values were read as counts, but look like logs apart from {some(culprits)}, "
                f"which exceed {LARGEST_LOG:.0f}. Remove what does not belong, or set `values`."
            )
