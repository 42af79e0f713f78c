"""The outline of a dendrogram and its cut."""

from typing import Any

import numpy as np
from scipy.cluster.hierarchy import leaves_list

from netdag.steps.cell_network.dendrogram import Dendrogram
from netdag.util.arrays import Bools

MOST_MERGES = 400
"""A page cannot show more. The highest ones are kept."""


def outline(tree: Dendrogram, kept: Bools) -> dict[str, Any]:
    """One bracket per merge, for a tree of at least two cells.

    `places` has the two children's positions, with the leaves spread over (0, 1). `feet` has
    their heights, with NaN for a child that is not drawn. `blocks` numbers the blocks of several
    cells from left to right, and is -1 for a merge that was cut. `level` is the height of the
    cut, if a single height describes it.
    """
    n_leaves = len(tree.cells)
    children = tree.linkage[:, :2].astype(np.int64)
    place = np.empty(2 * n_leaves - 1)
    place[leaves_list(tree.linkage)] = (np.arange(n_leaves) + 0.5) / n_leaves
    for merge, pair in enumerate(children):
        place[n_leaves + merge] = place[pair].mean()

    top = np.arange(n_leaves - 1)
    for merge in np.flatnonzero(kept)[::-1]:
        below = children[merge] - n_leaves
        top[below[below >= 0]] = top[merge]
    blocks = np.full(n_leaves - 1, -1)
    blocks[kept] = np.unique(place[n_leaves + top[kept]], return_inverse=True)[1]

    first = max(0, n_leaves - 1 - MOST_MERGES)
    height = np.r_[np.full(n_leaves + first, np.nan), tree.heights[first:]]
    inside, outside = tree.heights[kept], tree.heights[~kept]
    is_level = len(inside) and len(outside) and inside.max() <= outside.min()
    return {
        "n_cells": n_leaves,
        "n_blocks": n_leaves - len(inside),
        "places": place[children[first:]],
        "feet": height[children[first:]],
        "heights": tree.heights[first:],
        "blocks": blocks[first:],
        "level": (inside.max() + outside.min()) / 2 if is_level else None,
    }
