"""Complete-linkage trees of cells, and ways to cut them into blocks.

A cut is one boolean per merge of a tree: true where the merge is kept.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from netdag.numerics.cells.network import CellNetwork
from netdag.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Dendrogram:
    """The tree of one cell type, or of one part of a large type.

    `linkage` is in scipy's format, with leaf k standing for cell `cells[k]`.
    """

    cell_type: int
    cells: Ints
    linkage: Floats

    @property
    def heights(self) -> Floats:
        return self.linkage[:, 2]

    def cut_by_size(self, max_size: int, level: bool) -> Bools:
        """Keep blocks to `max_size` cells: by one `level` cut, or by a cut in each branch."""
        small = self.linkage[:, 3] <= max_size
        return np.logical_and.accumulate(small) if level else small


def cut_by_count(trees: list[Dendrogram], n_blocks: int) -> list[Bools]:
    """Cut all trees at the one height that leaves `n_blocks` blocks."""
    heights = np.concatenate([tree.heights for tree in trees])
    n_merges = sum(len(tree.cells) for tree in trees) - n_blocks
    kept = np.zeros(len(heights), dtype=bool)
    kept[np.argsort(heights, kind="stable")[:n_merges]] = True
    return np.split(kept, np.cumsum([len(tree.heights) for tree in trees])[:-1])


def network_of(trees: list[Dendrogram], cuts: list[Bools]) -> CellNetwork:
    """Link the cells that the kept merges join."""
    labels = np.empty(sum(len(tree.cells) for tree in trees), dtype=np.int64)
    first_free = 0
    for tree, kept in zip(trees, cuts, strict=True):
        n_leaves = len(tree.cells)
        n_nodes = 2 * n_leaves - 1
        children = tree.linkage[kept, :2].astype(np.int64).ravel()
        parents = np.repeat(n_leaves + np.flatnonzero(kept), 2)
        joins = sparse.csr_array((np.ones(len(children)), (children, parents)), (n_nodes, n_nodes))
        labels[tree.cells] = first_free + connected_components(joins, directed=False)[1][:n_leaves]
        first_free += n_nodes
    return CellNetwork.from_labels(labels)
