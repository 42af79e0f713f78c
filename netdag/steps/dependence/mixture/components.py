"""The candidate covariances of a block of cells, from the most rigid to the most flexible."""

import numpy as np

from netdag.util.arrays import Bools, Floats
from netdag.util.compiled import kernel

COMPONENTS = {
    "identity": "independent cells",
    "variances": "each cell's own variance",
    "equal": "a level shared by each block",
    "even_tree": "a tree of equally related cells",
    "tree": "a tree of related cells",
    "sample": "the target genes' correlations between cells",
    "background": "the background genes' correlations between cells",
}
"""Each component's name, and what a reader is told that it stands for."""


def components(sample: Floats, background: Floats | None, support: Bools | None) -> Floats:
    """The K x ... x b x b candidates, in the order of COMPONENTS, for sample covariances S.

    They are I, diag S, 11ᵀ, two Markov trees, S and, when given, the background's covariance.
    Both trees have the edges of S's maximum-likelihood (Chow-Liu) tree within `support`. One has
    S's variances and S's correlation on each edge. The even one has unit variances, and on each
    edge the mean magnitude of those correlations, which leaves far less to estimate.
    """
    size = sample.shape[-1]
    variances = np.maximum(np.diagonal(sample, axis1=-2, axis2=-1), 1e-12)
    scales = np.sqrt(variances[..., :, None] * variances[..., None, :])
    correlations = sample / scales if support is None else support * sample / scales
    trees = _markov_trees(correlations.reshape(-1, size, size)).reshape(2, *sample.shape)
    identity = np.eye(size)
    candidates = [identity, scales * identity, np.ones(1), trees[0], trees[1] * scales, sample]
    if background is not None:
        candidates.append(background)
    return np.stack(np.broadcast_arrays(*candidates))


@kernel
def _markov_trees(correlations: Floats) -> Floats:
    """Prim's tree on |r|. Two cells' correlation is the product of those on the path between."""
    n_blocks, size, _ = correlations.shape
    trees = np.ones((2, n_blocks, size, size))
    joined, parent = np.zeros(size, np.int64), np.zeros(size, np.int64)
    strength = np.empty(size)
    for block in range(n_blocks):
        correlation = correlations[block]
        for cell in range(size):
            parent[cell], strength[cell] = 0, abs(correlation[0, cell])
        strength[0], mean_strength = -1.0, 0.0
        for step in range(1, size):
            cell = 0
            for other in range(size):
                if strength[other] > strength[cell]:
                    cell = other
            mean_strength += strength[cell] / (size - 1)
            joined[step], strength[cell] = cell, -1.0
            for other in range(size):
                if 0 <= strength[other] < abs(correlation[cell, other]):
                    parent[other], strength[other] = cell, abs(correlation[cell, other])
        for step in range(1, size):
            cell = joined[step]
            own = correlation[cell, parent[cell]]
            for kind, edge in enumerate((np.sign(own) * mean_strength, own)):
                tree = trees[kind, block]
                for other in joined[:step]:
                    tree[cell, other] = tree[other, cell] = edge * tree[parent[cell], other]
    return trees
