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

    The blocks partition the cells. Cells with the same number in `levels` also share an effect of
    variance `level_variance`, which adds to Σ; -1 is no level. A block lies within one level. That
    describes donors of any size in linear space, and `to_sparse` leaves it out.
    """

    blocks: list[Ints]
    matrices: list[Floats]
    levels: Ints | None = None
    level_variance: float = 0.0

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
        levels = np.full(self.n_cells, -1) if self.levels is None else self.levels
        pairs = zip(self.blocks, self.matrices, strict=True)
        entries = sum(np.count_nonzero(matrix) for block, matrix in pairs if levels[block[0]] < 0)
        return int(entries + (np.bincount(levels[levels >= 0]) ** 2).sum() - self.n_cells) // 2

    def log_det(self) -> float:
        total = sum(np.linalg.slogdet(stack)[1].sum() for _, stack in self.stacks())
        if self.levels is not None:
            lengths = self._whitened_levels().power(2).sum(axis=0)
            total -= np.log1p(self.level_variance * lengths).sum()
        return float(total)

    def whiten(self, values: Floats) -> Floats:
        """LX, for X of shape cells x genes and Θ = LᵀL.

        L is the symmetric root. A Cholesky factor gives the same XᵀΘX, but its rows depend on
        the order of the cells, while here row i stays as close to cell i as it can.
        """
        whitened = self._whiten_blocks(values)
        if self.levels is not None:
            members = self._whitened_levels()
            lengths = np.maximum(members.power(2).sum(axis=0), 1e-300)
            removed = (1 - 1 / np.sqrt(1 + self.level_variance * lengths)) / lengths
            whitened -= members @ (removed[:, None] * (members.T @ whitened))
        return whitened

    def among(self, cells: Ints) -> "CellPrecision":
        """Θ of some cells, in rising order, that hold whole blocks and levels."""
        is_kept = np.zeros(self.n_cells, dtype=bool)
        is_kept[cells] = True
        inside = [number for number, block in enumerate(self.blocks) if is_kept[block[0]]]
        return CellPrecision(
            [np.searchsorted(cells, self.blocks[number]) for number in inside],
            [self.matrices[number] for number in inside],
            None if self.levels is None else self.levels[cells],
            self.level_variance,
        )

    def _whitened_levels(self) -> sparse.csr_array:
        assert self.levels is not None
        ones = self._whiten_blocks(np.ones((self.n_cells, 1)))
        return sparse.csr_array(level_members(self.levels) * ones)

    def _whiten_blocks(self, values: Floats) -> Floats:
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


def level_members(levels: Ints) -> sparse.csr_array:
    """Cells x levels, with a 1 where the cell has the level."""
    cells = np.flatnonzero(levels >= 0)
    shape = len(levels), max(levels.max() + 1, 1)
    return sparse.csr_array((np.ones(len(cells)), (cells, levels[cells])), shape=shape)


def without_levels(values: Floats, levels: Ints) -> Floats:
    """Subtract each level's mean."""
    members = level_members(levels)
    return values - members @ (members.T @ values / np.maximum(members.sum(axis=0), 1)[:, None])
