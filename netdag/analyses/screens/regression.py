"""Least squares on covariates and perturbations, with each guide tried alone beside them.

It needs only sums of the values, which are gathered a few cells at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.numerics.cells.tall import Tall
from netdag.util import scratch
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel

_RIDGE = 1e-8
"""Gives perturbations that always come together a huge error each."""


class Sums:
    """For each gene: `powers` 1 to 3 over all cells, products with the columns of `basis`, the
    `totals` in each of the `groups` (cells x groups), and the `squares` in the first few."""

    def __init__(
        self, basis: Floats, groups: sparse.csr_array, n_squared: int, n_genes: int
    ) -> None:
        self._basis, self._groups = basis, groups
        self.totals = scratch.empty((groups.shape[1], n_genes), float)
        self.totals[:] = 0
        self.squares, self.powers = np.zeros((n_squared, n_genes)), np.zeros((3, n_genes))
        self._on_basis = np.zeros((n_genes, basis.shape[1]))

    @property
    def on_basis(self) -> Floats:
        return self._on_basis.T

    def add(self, cells: Ints, values: sparse.csr_array) -> None:
        groups, data = self._groups[cells], values.data.astype(float, copy=False)
        entries, own = (
            (one.indptr.astype(np.int32, copy=False), one.indices.astype(np.int32, copy=False))
            for one in (values, groups)
        )
        _add(data, *entries, *own, self.totals, self.squares, self.powers)
        self._on_basis += values.T @ self._basis[cells]


@kernel
def _add(
    data: Floats,
    starts: np.ndarray,
    genes: np.ndarray,
    group_starts: np.ndarray,
    groups: np.ndarray,
    totals: Floats,
    squares: Floats,
    powers: Floats,
) -> None:
    for cell in range(len(starts) - 1):
        first, last = np.uint64(starts[cell]), np.uint64(starts[cell + 1])
        for entry in range(first, last):
            gene, value = np.uint64(genes[entry]), data[entry]
            powers[0, gene] += value
            powers[1, gene] += value * value
            powers[2, gene] += value * value * value
        for group in groups[group_starts[cell] : group_starts[cell + 1]]:
            row = totals[group]
            for entry in range(first, last):
                row[np.uint64(genes[entry])] += data[entry]
            if group < len(squares):
                row = squares[group]
                for entry in range(first, last):
                    row[np.uint64(genes[entry])] += data[entry] * data[entry]


@dataclass(frozen=True)
class Fitted:
    """`effects` of the perturbations, the guides' `deviations` from those, and what is `left`."""

    effects: Floats
    deviations: Floats
    left: Floats


class Regression:
    """The rows are independent, with variance 1. `basis` is orthonormal.

    `variances` are those of the perturbations' effects, and `guide_variances` those of the
    deviations: infinite for a guide that has nothing to be compared with. A deviation d, once
    fitted, would lower the effects by d times the guide's column of `pulls`.
    """

    def __init__(self, basis: Floats, causes: Tall, guides: Tall, has_controls: bool) -> None:
        self._causes_on_basis, self._guides_on_basis = causes.T @ basis, guides.T @ basis
        sizes, guide_sizes = ((one * one).sum(axis=0) for one in (causes, guides))
        gram = _dense(causes.T @ causes) - self._causes_on_basis @ self._causes_on_basis.T
        rank = np.sum(np.linalg.eigvalsh(gram / np.sqrt(np.outer(sizes, sizes))) > 1e-6)
        self.freedom = int(len(basis) - basis.shape[1] - rank)
        if not has_controls:
            gram += np.outer(sizes, sizes) / sizes.sum()
        self._inverse = np.linalg.inv(gram + _RIDGE * np.diag(sizes))
        self.variances = np.diag(self._inverse)
        self.log_det = -float(np.linalg.slogdet(self._inverse)[1])

        self._shared = _dense(guides.T @ causes) - self._guides_on_basis @ self._causes_on_basis.T
        self.pulls = self._inverse @ self._shared.T
        own = guide_sizes - (self._guides_on_basis**2).sum(axis=1)
        own -= np.einsum("gk,kg->g", self._shared, self.pulls)
        is_apart = own > 1e-5 * guide_sizes + 1e-12
        self.guide_variances = np.divide(1, own, np.full(len(own), np.inf), where=is_apart)

    def fit(
        self, on_basis: Floats, on_causes: Floats, on_guides: Floats, squares: Floats
    ) -> Fitted:
        """From the products of some genes with each kind of column, and with themselves."""
        apart = on_causes - self._causes_on_basis @ on_basis
        effects = self._inverse @ apart
        left = squares - (on_basis**2).sum(axis=0) - np.einsum("kg,kg->g", effects, apart)
        deviations, own = np.zeros(on_guides.shape), np.isfinite(self.guide_variances)
        deviations[own] = self.guide_variances[own, None] * (
            on_guides[own] - self._guides_on_basis[own] @ on_basis - self._shared[own] @ effects
        )
        return Fitted(effects, deviations, np.maximum(left, 1e-12 * squares + 1e-100))

    def weights(self, basis: Floats, causes: Tall, guides: Tall) -> tuple[Floats, Floats]:
        """The weights of some rows, or of sums of rows, in the effects and in the deviations."""
        apart = _dense(causes) - basis @ self._causes_on_basis.T
        own = _dense(guides) - basis @ self._guides_on_basis.T - apart @ self.pulls
        return apart @ self._inverse, own * np.nan_to_num(self.guide_variances, posinf=0)


def _dense(matrix: Tall) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix  # type: ignore[union-attr]
