"""The sets of similar cells within which dropouts are found and predicted."""

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

from netdag.util.arrays import Floats, Ints

MOST_CELLS = 1000
"""No larger set is held densely, which bounds memory and keeps time linear in the cells."""

N_COMPONENTS = 10


def principal_scores(profiles: sparse.csr_array, seed: int) -> Floats:
    """Each cell's place in the leading principal subspace, found by subspace iteration."""
    scores = np.random.default_rng(seed).normal(size=(profiles.shape[0], N_COMPONENTS))
    for _ in range(6):
        loadings = np.linalg.qr(profiles.T @ (scores - scores.mean(axis=0)))[0]
        scores = profiles @ loadings
    return scores


def split(cells: Ints, scores: Floats) -> list[Ints]:
    """Halve `cells` along their main axis until no part has more than MOST_CELLS."""
    if len(cells) <= MOST_CELLS:
        return [cells]
    centred = scores[cells] - scores[cells].mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    halves = np.array_split(cells[np.argsort(centred @ axis, kind="stable")], 2)
    return [part for half in halves for part in split(np.sort(half), scores)]


def cluster(cells: Ints, scores: Floats) -> list[Ints]:
    """Ward clusters of `cells`, without those unusually far from their nearest neighbour.

    There are about sqrt(n / 10) clusters. That errs towards too many, because in a cluster that
    mixes cell types one type's true zeros look like dropouts.
    """
    n_clusters = round(np.sqrt(len(cells) / 10))
    if n_clusters < 1:
        return [cells]
    nearest = np.partition(squareform(pdist(scores[cells])), 1, axis=1)[:, 1]
    lower, upper = np.percentile(nearest, [25, 75])
    kept = cells[nearest <= upper + 1.5 * (upper - lower)]
    labels = fcluster(linkage(scores[kept], "ward"), n_clusters, "maxclust")
    return [kept[labels == label] for label in np.unique(labels)]
