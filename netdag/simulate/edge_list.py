"""Edge lists, which give the simulator real gene and cell networks."""

from collections.abc import Sequence

import numpy as np

from netdag.util.arrays import Ints
from netdag.util.errors import NetdagError

EdgeList = Sequence[Sequence[str | int]] | np.ndarray
"""Pairs of node names or numbers."""


def number_nodes(edges: EdgeList, argument: str) -> tuple[list[str], Ints]:
    """The sorted node names, and the distinct edges as pairs of positions in that list."""
    pairs = np.asarray(edges)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise NetdagError(f"`{argument}` must be a list of pairs, but has shape {pairs.shape}.")
    names, codes = np.unique(pairs, return_inverse=True)
    return [str(name) for name in names], np.unique(codes.reshape(-1, 2), axis=0)
