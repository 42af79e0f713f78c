"""The cells' precision matrix, one small block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.numerics.cells.network import alike_blocks
from netdag.util.arrays import Floats, Ints


@dataclass(frozen=True)
class CellPrecision:
    """The paper's Θ: `matrices[k]` is its block on the cells `blocks[k]`.

    The blocks partition the cells.
    """

    blocks: list[Ints]
    matrices: list[Floats]

    @classmethod
    def identity(cls, n_cells: int) -> "CellPrecision":
        """Independent cells of equal variance."""
        return cls(list(np.arange(n_cells)[:, None]), list(np.ones((n_cells, 1, 1))))

    @property
    def n_cells(self) -> int:
        return sum(len(block) for block in self.blocks)

    @property
    def n_links(self) -> int:
        """Pairs of cells with a non-zero entry."""
        return (sum(int(np.count_nonzero(matrix)) for matrix in self.matrices) - self.n_cells) // 2

    def log_det(self) -> float:
        return float(sum(np.linalg.slogdet(stack)[1].sum() for _, stack in self.stacks()))

    def whiten(self, values: Floats) -> Floats:
        """LX, for X of shape cells x genes and Θ = LᵀL.

        L is the symmetric root. A Cholesky factor gives the same XᵀΘX, but its rows depend on
        the order of the cells, while here row i stays as close to cell i as it can.
        """
        whitened = np.empty(values.shape)
        for cells, stack in self.stacks():
            eigenvalues, vectors = np.linalg.eigh(stack)
            roots = (vectors * np.sqrt(eigenvalues)[:, None, :]) @ vectors.mT
            whitened[cells] = roots @ values[cells]
        return whitened

    def to_sparse(self) -> sparse.csr_array:
        rows, columns, entries = [], [], []
        for cells, stack in self.stacks():
            block, row, column = np.nonzero(stack)
            rows.append(cells[block, row])
            columns.append(cells[block, column])
            entries.append(stack[block, row, column])
        places = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.concatenate(entries), places), shape=(self.n_cells,) * 2)

    def stacks(self) -> Iterator[tuple[Ints, Floats]]:
        """Batches of equally large blocks: their cells (m x b) and matrices (m x b x b)."""
        for batch in alike_blocks(self.blocks):
            yield (
                np.array([self.blocks[k] for k in batch]),
                np.array([self.matrices[k] for k in batch]),
            )
