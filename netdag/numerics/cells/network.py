"""An undirected network among the cells: the support allowed to their precision matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdag.util.arrays import Bools, Ints


@dataclass(frozen=True)
class CellNetwork:
    """The paper's G*, kept as its connected components, which are called blocks.

    `labels` numbers each cell's block from 0. `links` is the symmetric adjacency matrix without
    its diagonal, or None when every block is complete. Blocks that are too large for a matrix of
    their own have several `pieces`, which number the cells more finely.
    """

    labels: Ints
    links: sparse.csr_array | None = None
    pieces: Ints | None = None

    @classmethod
    def from_labels(cls, labels: np.ndarray) -> "CellNetwork":
        """Link all cells that share a label. Blocks are numbered by their first cell."""
        _, first, codes = np.unique(labels, return_index=True, return_inverse=True)
        return cls(np.argsort(np.argsort(first))[codes].astype(np.int64))

    @classmethod
    def from_links(cls, adjacency: sparse.sparray | np.ndarray) -> "CellNetwork":
        """Link two cells where either of their two entries in `adjacency` is not zero."""
        nonzero = sparse.csr_array(adjacency) != 0
        upper = sparse.triu(nonzero + nonzero.T, k=1)
        links = sparse.csr_array(upper + upper.T)
        blocks = cls.from_labels(connected_components(links, directed=False)[1])
        return blocks if blocks.n_links == upper.nnz else cls(blocks.labels, links)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    @property
    def n_links(self) -> int:
        if self.links is None:
            return int((self.sizes * (self.sizes - 1)).sum()) // 2
        return int(self.links.nnz) // 2

    def blocks(self) -> list[Ints]:
        """The cells of each block, in rising order."""
        return np.split(np.argsort(self.labels, kind="stable"), np.cumsum(self.sizes)[:-1])

    def support(self, block: Ints) -> Bools:
        """Which entries of one block's precision matrix may be non-zero, diagonal included."""
        if self.links is None:
            return np.ones((len(block), len(block)), dtype=bool)
        return self.links[block][:, block].toarray() | np.eye(len(block), dtype=bool)

    def subset(self, cells: Ints) -> "CellNetwork":
        """The network among some of the cells."""
        if self.links is None:
            pieces = None if self.pieces is None else self.from_labels(self.pieces[cells]).labels
            return replace(self.from_labels(self.labels[cells]), pieces=pieces)
        return self.from_links(self.links[cells][:, cells])


def alike_blocks(blocks: list[Ints], most_cells: int = 2048) -> Iterator[Ints]:
    """The positions of equally large blocks, in batches that suit numpy's stacked algebra."""
    sizes = np.array([len(block) for block in blocks])
    for size in np.unique(sizes):
        alike, step = np.flatnonzero(sizes == size), max(1, most_cells // size)
        for start in range(0, len(alike), step):
            yield alike[start : start + step]
