"""Principal components that act on many genes, in all blocks of cells."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.numerics.cells.tall import crossed, steps
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.parallel import in_parallel

MOST_GENES = 2000
PERVASIVE = 0.1
"""A factor's eigenvalue passes 1 by this times √(genes). That of a module of a few genes stays
bounded as genes are added, while that of a factor grows with their number."""


@dataclass(frozen=True)
class Components:
    """Of some `genes`, each standardised once the covariates are removed.

    `scores` (cells x k) have unit variance, and `correlations` (k x genes) say which genes follow
    them. The first `n_pervasive` also hold in cells that did not shape them.
    """

    genes: Ints
    scores: Floats
    correlations: Floats
    eigenvalues: Floats
    n_pervasive: int


def principal_components(
    values: sparse.csr_array | Floats, basis: Floats, sample: Ints, half: Bools, most: int
) -> Components:
    """They are fitted on the cells of `sample`, which `half` parts without cutting a block."""
    genes = np.arange(values.shape[1])
    if sparse.issparse(values):
        rows = sparse.csr_array(values[sample], dtype=float)
        variances = rows.power(2).mean(axis=0) - rows.mean(axis=0) ** 2
        genes = np.sort(np.argsort(-variances, kind="stable")[:MOST_GENES])
    effects = crossed(basis, values)[:, genes].astype(np.float32)

    def centred(cells: Ints) -> np.ndarray:
        rows = values[cells]
        dense = rows if isinstance(rows, np.ndarray) else rows[:, genes].toarray()
        return dense.astype(np.float32) - basis[cells].astype(np.float32) @ effects

    standard = centred(sample)
    spreads = standard.std(axis=0)
    spreads[spreads <= 1e-5 * np.abs(effects).max(axis=0) / np.sqrt(len(basis))] = np.inf
    standard /= spreads
    most = min(most, len(genes), int(half.sum()), int((~half).sum()))
    held_out = sum(
        np.mean((standard[~part] @ _directions(standard[part], most).T) ** 2, axis=0) / 2
        for part in (half, ~half)
    )
    pervasive = np.logical_and.accumulate(held_out > 1 + PERVASIVE * np.sqrt(len(genes)))

    directions = _directions(standard, most)
    loadings = np.zeros((values.shape[1], len(directions)))
    loadings[genes] = (directions / spreads).T
    scores = np.vstack(list(in_parallel(lambda rows: values[rows] @ loadings, steps(len(basis)))))
    scores -= basis @ (basis.T @ scores)
    eigenvalues = np.maximum(scores.var(axis=0), 1e-12)
    correlations = directions * np.sqrt(eigenvalues)[:, None]
    scores /= np.sqrt(eigenvalues)
    return Components(genes, scores, correlations, eigenvalues, int(pervasive.sum()))


def _directions(rows: Floats, count: int) -> Floats:
    from sklearn.utils.extmath import randomized_svd

    return randomized_svd(rows, count, n_iter=4, flip_sign=True, transpose=False, random_state=0)[2]
