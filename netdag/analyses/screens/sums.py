"""All that the tests of a screen need of its values, gathered a few cells at a time."""

import numpy as np
from scipy import sparse

from netdag.util import scratch
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel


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
        for entry in range(starts[cell], starts[cell + 1]):
            gene, value = genes[entry], data[entry]
            powers[0, gene] += value
            powers[1, gene] += value * value
            powers[2, gene] += value * value * value
        for group in groups[group_starts[cell] : group_starts[cell + 1]]:
            for entry in range(starts[cell], starts[cell + 1]):
                totals[group, genes[entry]] += data[entry]
            if group < len(squares):
                for entry in range(starts[cell], starts[cell + 1]):
                    squares[group, genes[entry]] += data[entry] * data[entry]
