"""The principal components of a sample of cells, found again in each half of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.parallel import in_parallel

MOST_CELLS = 6000
"""Enough for a state that 1% of the cells are in. More cells only get their scores."""
MOST_GENES = 2000
"""The most variable ones. The others add more noise to a component than signal."""
_SPARE_AXES, _POWER_STEPS = 10, 4
"""As in scikit-learn's `randomized_svd`, which takes longer to import than this takes to run."""


@dataclass(frozen=True)
class Components:
    """`rows` are the sampled cells x some `genes`, free of covariates and divided by `scales`.

    `axes` has the components of all rows and of each half, as genes x components. An axis is as
    long as its component's spread. `held_out` is the variance along a half's axis in the other
    half, as a multiple of what independent genes would give.
    """

    genes: Ints
    scales: Floats
    rows: Floats
    half: Bools
    axes: list[Floats]
    held_out: Floats


def draw_cells(
    n_cells: int, blocks: Ints | None, random: np.random.Generator
) -> tuple[Ints, Bools]:
    """A sample, and a half of it. Blocks stay whole unless they are too unequal."""
    sample = np.sort(random.permutation(n_cells)[:MOST_CELLS])
    if blocks is not None:
        half = (random.permutation(blocks[sample].max() + 1) % 2 == 0)[blocks[sample]]
        if 0.2 < half.mean() < 0.8:
            return sample, half
    return sample, random.permutation(len(sample)) % 2 == 0


def find_components(
    values: sparse.csr_array | Floats,
    basis: Floats,
    half: Bools,
    most: int,
    leeway: float = 1.0,
    whiten: Callable[[Any], Any] = np.asarray,
) -> Components:
    """`values` and the orthonormal `basis` of the covariates are those of the sampled cells.

    A gene's spread is brought to within a factor `leeway` of the typical one. With `whiten`, the
    components are those of the de-correlated cells, and the basis must be de-correlated too.
    """
    genes = np.arange(values.shape[1])
    if not isinstance(values, np.ndarray):
        squares = sparse.csr_array(values, dtype=float).power(2)
        variances = squares.mean(axis=0) - values.mean(axis=0, dtype=float) ** 2
        genes = np.sort(np.argsort(-variances, kind="stable")[:MOST_GENES])
        values = values[:, genes].toarray()
    rows, basis = whiten(values).astype(np.float32), basis.astype(np.float32)
    rows -= basis.dot(basis.T @ rows)
    spreads = rows.std(axis=0)
    varies = spreads > 1e-5 * np.abs(values).max(axis=0)
    kept = np.clip(spreads / np.median(spreads[varies] if varies.any() else 1), 1 / leeway, leeway)
    scales = np.where(varies, spreads / kept, np.inf)
    rows /= scales

    most = min(most, len(genes), int(half.sum()), int((~half).sum()))
    parts = [rows, rows[half], rows[~half]]
    axes = list(in_parallel(lambda part: _axes(part, most), parts))
    held_out = sum(
        np.mean((others @ own) ** 2, axis=0)
        / np.maximum(np.mean(others**2, axis=0) @ own**2, 1e-30)
        for own, others in zip(axes[1:], parts[:0:-1], strict=True)
    )
    return Components(genes, scales, rows, half, axes, np.asarray(held_out / 2))


def _axes(rows: np.ndarray, count: int) -> Floats:
    """By a randomised SVD (Halko et al. 2011). The largest score on each axis is positive."""
    axes = np.random.RandomState(0).normal(size=(rows.shape[1], count + _SPARE_AXES))
    for _ in range(_POWER_STEPS):
        axes = np.linalg.qr(rows.T @ (rows @ axes.astype(np.float32)))[0]
    scores = np.linalg.qr(rows @ axes)[0]
    directions, sizes, turn = np.linalg.svd(rows.T @ scores, full_matrices=False)
    scores = scores @ turn[:count].T
    signs = np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(count)])
    return directions[:, :count] * (signs * sizes[:count] / len(rows) ** 0.5)
