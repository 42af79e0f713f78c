"""Cut a large connected network of cells into parts, at its loosest links."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.tall import steps
from netdag.util.parallel import in_parallel


def in_parts(network: CellNetwork, too_large: int, largest: int) -> CellNetwork:
    """Blocks of over `too_large` cells fall into parts of up to `largest`. Others stay as they are.

    Cells are joined along their links, those first that share the most neighbours.
    """
    assert network.links is not None
    links = network.links.astype(np.float32)
    shared = sparse.vstack(list(in_parallel(partial(_shared, links), steps(links.shape[0]))))
    pairs = sparse.triu(shared, format="coo")
    is_cut = (network.sizes > too_large)[network.labels[pairs.row]]
    closest = np.flatnonzero(is_cut)[np.argsort(-pairs.data[is_cut], kind="stable")]
    parts = DisjointSet(range(links.shape[0]))
    for one, other in zip(pairs.row[closest].tolist(), pairs.col[closest].tolist(), strict=True):
        if parts.subset_size(one) + parts.subset_size(other) <= largest:
            parts.merge(one, other)
    labels = np.array([parts[cell] for cell in range(links.shape[0])])
    pairs.data *= ~is_cut | (labels[pairs.row] == labels[pairs.col])
    return CellNetwork.from_links(pairs)


def _shared(links: sparse.csr_array, rows: slice) -> sparse.csr_array:
    """For each link, one more than the neighbours that its two cells share."""
    return links[rows] + links[rows] * (links[rows] @ links)
