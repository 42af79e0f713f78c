"""Cluster the cells of each type by complete linkage on 1 - correlation."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from netdag.steps.cell_network.dendrogram import Dendrogram
from netdag.util.arrays import Floats, Ints
from netdag.util.parallel import in_parallel
from netdag.util.progress import progress

LARGEST_TREE = 1500
"""Linkage is quadratic in the cells, so a larger cell type is first split into parts."""

_MOST_BRANCHES = 16

Profiles: TypeAlias = sparse.csr_array | Floats


def grow_trees(
    profiles: Profiles,
    cell_types: Ints,
    seed: int,
    centre_genes: bool = True,
    largest: int = LARGEST_TREE,
    explained: Callable[[Ints], Floats] | None = None,
) -> list[Dendrogram]:
    """One tree per cell type, or several for a type of more than `largest` cells.

    Without `centre_genes` the correlation mostly measures how well each cell's depth lets it
    show the mean profile. With it, it measures how two cells depart from that mean together.
    `explained` gives the part of some cells' profiles that is no likeness between them.
    """

    def tree_of(part: Ints) -> Dendrogram:
        merges = _linkage(profiles[part], centre_genes, explained(part) if explained else None)
        return Dendrogram(int(cell_types[part[0]]), part, merges)

    types = [np.flatnonzero(cell_types == cell_type) for cell_type in np.unique(cell_types)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        parts = [part for cells in types for part in _split(profiles, largest, seed, cells)]
    return list(progress(in_parallel(tree_of, parts), "Clustering cells", len(parts)))


def _linkage(profiles: Profiles, centre_genes: bool, explained: Floats | None) -> Floats:
    if profiles.shape[0] < 2:
        return np.empty((0, 4))
    rows = profiles if isinstance(profiles, np.ndarray) else profiles.toarray()
    rows = rows.astype(np.float32, copy=False)
    if explained is not None:
        rows -= explained
    if centre_genes:
        rows -= rows.mean(axis=0)
    rows -= rows.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    # A flat profile has no correlation; it stays at distance 1 from all others.
    rows /= np.where(lengths > 0, lengths, 1)[:, None]
    distances = 1 - squareform(rows @ rows.T, checks=False).astype(np.float64)
    return linkage(distances.clip(0, 2), method="complete")


def _split(profiles: Profiles, largest: int, seed: int, cells: Ints) -> list[Ints]:
    """Split by k-means on all genes, again and again, until no part exceeds `largest`.

    Related cells pull their own centre towards them, so they tend to stay together. A few
    principal components would not see groups as small as a block.
    """
    if len(cells) <= largest:
        return [cells]
    n_parts = min(_MOST_BRANCHES, -(-2 * len(cells) // largest))
    labels = _k_means(profiles[cells], n_parts, seed)
    if np.bincount(labels).max() > 0.9 * len(cells):
        # These cells are too alike for k-means to part, so any split is as good as another.
        labels = np.arange(len(cells)) * n_parts // len(cells)
    branches = [cells[labels == label] for label in np.unique(labels)]
    return list(chain(*in_parallel(partial(_split, profiles, largest, seed), branches)))


def _k_means(rows: Profiles, n_clusters: int, seed: int) -> Ints:
    """Cluster the rows, which are scaled to unit length in place."""
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import normalize
    from threadpoolctl import threadpool_limits

    model = KMeans(n_clusters, init="random", n_init=1, max_iter=8, random_state=seed, copy_x=False)
    # OpenMP keeps a limit for each thread.
    with threadpool_limits(1, "openmp"):
        return model.fit_predict(normalize(rows, copy=False))
