"""scImpute from counts to counts."""

import numpy as np
from scipy import sparse

from netdag.steps.prepare.scimpute.grouping import MOST_CELLS, cluster, principal_scores, split
from netdag.steps.prepare.scimpute.mixture import fit_mixture
from netdag.steps.prepare.scimpute.regression import predict_dropouts
from netdag.steps.prepare.scimpute.scale import ZERO, log_excess, to_counts
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.progress import progress

FEWEST_CELLS = 10
"""Fewer cells cannot support a mixture with five parameters."""

FEW_GENES = 200
NEGLIGIBLE = 0.01
"""A prediction under this share of the smallest real count is zero, to keep the result sparse."""


def impute(
    counts: sparse.csr_array, totals: Floats, groups: Ints | None, seed: int
) -> sparse.csr_array:
    """Cells x genes counts, with likely dropouts predicted and all other entries unchanged.

    `totals` is each cell's count over all genes, also those that `counts` leaves out. `groups`
    numbers the cell types; without it the cells are clustered.
    """
    n_cells, n_genes = counts.shape
    if groups is None:
        parts = _find_groups(counts, totals, seed)
    else:
        parts = _split_groups(counts, totals, groups, seed)
    if n_small := sum(len(cells) for cells in parts if len(cells) < FEWEST_CELLS):
        notes.warn(
            f"{n_small:,} cells were not imputed, as their groups have under {FEWEST_CELLS} cells."
        )
    if n_genes < FEW_GENES:
        notes.warn(
            f"Imputation had only {n_genes} genes on which to match cells, so its values are rough."
        )

    parts = [cells for cells in parts if len(cells) >= FEWEST_CELLS]
    pieces, n_changed = [], 0
    for cells in progress(parts, "Imputing"):
        original = counts[cells]
        pieces.append(_impute_part(original, totals[cells]))
        n_changed += (pieces[-1] != original).nnz
    notes.decide(f"scImpute replaced {n_changed / (n_cells * n_genes):.1%} of the values.")

    untouched = np.setdiff1d(np.arange(n_cells), np.concatenate([np.empty(0, int), *parts]))
    stacked = sparse.vstack([*pieces, counts[untouched]], format="csr")
    pieces.clear()
    return sparse.csr_array(stacked[np.argsort(np.concatenate([*parts, untouched]))])


def _find_groups(counts: sparse.csr_array, totals: Floats, seed: int) -> list[Ints]:
    scores = principal_scores(log_excess(counts, totals), seed)
    cells = np.arange(len(totals))
    groups = [group for part in split(cells, scores) for group in cluster(part, scores)]
    n_outliers = len(cells) - sum(map(len, groups))
    notes.decide(
        f"With no cell types to go by, imputation worked within {len(groups):,} clusters of cells "
        f"and left {n_outliers:,} outlying cells as they were."
    )
    return groups


def _split_groups(counts: sparse.csr_array, totals: Floats, groups: Ints, seed: int) -> list[Ints]:
    parts = []
    for group in np.unique(groups):
        cells = np.flatnonzero(groups == group)
        if len(cells) <= MOST_CELLS:
            parts.append(cells)
            continue
        notes.decide(
            f"Cell types with over {MOST_CELLS:,} cells were imputed in parts of similar cells."
        )
        scores = principal_scores(log_excess(counts[cells], totals[cells]), seed)
        parts += [cells[part] for part in split(np.arange(len(cells)), scores)]
    return parts


def _impute_part(counts: sparse.csr_array, totals: Floats) -> sparse.csr_array:
    logged = log_excess(counts, totals).toarray() + ZERO
    mixture = fit_mixture(logged)
    genes = np.flatnonzero(mixture.usable)
    if not genes.size:
        return counts
    logged = logged[:, genes]
    predicted = predict_dropouts(logged, mixture.dropouts(logged, genes))
    filled = to_counts(np.clip(predicted, ZERO, logged.max(axis=0)), totals)
    filled[filled < NEGLIGIBLE * counts.data[counts.data > 0].min()] = 0

    result = counts.toarray()
    result[:, genes] = np.where(predicted == logged, result[:, genes], filled)
    return sparse.csr_array(result)
