"""Places for the genes of a network.

This is Fruchterman and Reingold's layout with the repulsion as two matrix products, since the
layouts of networkx take longer on 2,000 genes than all the rest of the report.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from threadpoolctl import threadpool_limits

from netdag.util.arrays import Floats, Ints

_ASPECT = 1.4
_PIVOTS = 40
_FAINT = 0.03
"""The pull of all networks together, against that of the first."""
_TIE = 3.0
"""The pull of a gene's group, in edges."""


def place_genes(networks: Sequence[pd.DataFrame], groups: pd.Series | None = None) -> pd.DataFrame:
    """`x` and `y` from 0 to 1 by gene, for the genes that have an edge in any of the tables.

    The places suit the first network best, and keep the genes of each of the `groups` together.
    They are the same on every call.
    """
    ends = [table[["source", "target"]].to_numpy() for table in networks]
    genes, codes = np.unique(np.concatenate(ends).astype(str), return_inverse=True)
    if not len(genes):
        return pd.DataFrame({"x": [], "y": []})
    pairs = codes.reshape(-1, 2)
    first, every = _adjacency(pairs[: len(ends[0])], len(genes)), _adjacency(pairs, len(genes))
    springs = first.maximum(_FAINT * max(first.nnz, 1) / every.nnz * every)
    if groups is not None:
        own = pd.get_dummies(groups.reindex(genes)).to_numpy(np.float32)
        ties = sparse.csr_array(own / np.maximum(own.sum(axis=0), 1)) @ sparse.csr_array(own.T)
        springs = springs.maximum(_TIE * (ties - sparse.diags_array(ties.diagonal())))
        springs.eliminate_zeros()
    # The forces amplify rounding, which differs with the number of threads.
    with threadpool_limits(1):
        places = _relax(_first_guess(springs), springs)
    places -= places.min(axis=0)
    return pd.DataFrame(places / places.max(axis=0), index=genes.tolist(), columns=["x", "y"])


def _adjacency(pairs: Ints, n_genes: int) -> sparse.csr_array:
    one_way = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_genes, n_genes))
    return (one_way + one_way.T).sign()


def _first_guess(springs: sparse.csr_array) -> Floats:
    """The principal components of the distances to some genes, which start the graph unfolded."""
    n_genes = springs.shape[0]
    random = np.random.default_rng(0)
    steps = shortest_path(springs.power(-0.3), indices=random.permutation(n_genes)[:_PIVOTS])
    steps = np.minimum(steps, steps[np.isfinite(steps)].max() + 1).T
    places = np.linalg.svd(steps - steps.mean(axis=0), full_matrices=False)[0][:, :2]
    return n_genes * places / 2 + random.normal(size=(n_genes, 2))


def _relax(places: Floats, springs: sparse.csr_array) -> Floats:
    n_genes = len(places)
    # Without this, hubs would draw their neighbours into a knot.
    damping = sparse.diags_array(np.maximum(springs.sum(axis=1), 1) ** -0.35)
    edges = (damping @ springs @ damping).tocoo()
    gravity = np.array([1 / _ASPECT, _ASPECT]) * 0.8
    n_rounds = int(np.clip(3e8 / n_genes**2, 40, 400))
    for longest in np.geomspace(np.sqrt(n_genes) / 2, 0.03, n_rounds):
        spans = places.take(edges.col, axis=0) - places.take(edges.row, axis=0)
        pulls = spans.T * edges.data * np.sqrt(spans[:, 0] ** 2 + spans[:, 1] ** 2)
        force = np.column_stack([np.bincount(edges.row, pull, n_genes) for pull in pulls])
        force += _repulsion(places) - gravity * places
        places = places + force * (longest / np.maximum(np.hypot(*force.T), 4 * longest))[:, None]
    return places


def _repulsion(places: Floats, rows: int = 128) -> Floats:
    """Σ_j (x_i - x_j) / |x_i - x_j|², a few rows at a time so that they stay in the cache."""
    squares, ones = (places**2).sum(axis=1), np.ones(len(places))
    left = np.column_stack([-2 * places, squares + 0.01, ones]).astype(np.float32)
    right = np.column_stack([places, ones, squares]).astype(np.float32)
    sums = np.vstack(
        [np.reciprocal(left[at : at + rows] @ right.T) @ right for at in range(0, len(left), rows)]
    )
    return places * sums[:, 2:3] - sums[:, :2]
