"""The graph of neighbouring cells, from their positions in tissue."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from netdag.numerics.cells.network import CellNetwork
from netdag.util.arrays import Floats, Ints

NEIGHBOURS = 6
"""As many as touch a cell in a plane, or a spot on a hexagonal grid. How far the dependence
reaches along the links is estimated."""

_FARTHEST = 10
"""A link is dropped if it is this many times as long as is usual, since it spans a hole or leads to
a stray cell. The limit is generous, because a missing link does more harm than a needless one."""


def neighbour_network(coordinates: Floats, *apart: Ints) -> CellNetwork:
    """Link each cell with its nearest, among those that share all its labels in `apart`.

    A cell whose coordinates are NaN has no neighbours.
    """
    placed = np.flatnonzero(np.isfinite(coordinates).all(axis=1))
    groups = CellNetwork.from_labels(
        np.ravel_multi_index(apart, [one.max() + 1 for one in apart])[placed]
    )
    pairs = np.hstack([placed[own][_links(coordinates[placed[own]])] for own in groups.blocks()])
    shape = (len(coordinates),) * 2
    return CellNetwork.from_links(
        sparse.coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape).tocsr()
    )


def _links(coordinates: Floats) -> Ints:
    """2 x links. Cells at one position form a chain, and share out the cells of the next ones."""
    order = np.lexsort(coordinates.T)
    is_first = np.r_[True, np.diff(coordinates[order], axis=0).any(axis=1)]
    starts, place = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    sizes, rank = np.bincount(place), np.arange(len(order)) - starts[place]
    repeats = np.flatnonzero(~is_first)
    tails, heads = [repeats], [repeats - 1]
    if len(starts) > 1:
        points, nth = coordinates[order[starts]], range(2, min(NEIGHBOURS + 1, len(starts)) + 1)
        distances, nearest = KDTree(points).query(points, list(nth))
        cells, which = np.nonzero((distances <= _FARTHEST * np.median(distances[:, -1]))[place])
        others = nearest[place[cells], which]
        tails.append(cells)
        heads.append(starts[others] + rank[cells] % sizes[others])
    return order[np.array([np.concatenate(tails), np.concatenate(heads)])]
