"""How much each gene follows the tissue."""

import numpy as np
from scipy import sparse

from netdag.numerics.cells.graph_precision import FEWEST_CELLS
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import without_levels
from netdag.numerics.cells.tall import steps
from netdag.util.arrays import Floats

_MOST_LINKS = 30_000
"""So many give a share to about 0.01."""
_GENES_PER_STEP = 200


def spatial_shares(logs: Floats | sparse.csr_array, network: CellNetwork) -> Floats:
    """Each gene's correlation between linked cells (Moran's I), within the large pieces of tissue.

    That is the share of its variance that neighbours have in common. Counting noise is not shared.
    """
    links = sparse.triu(network.links, format="coo")
    drawn = np.sort(np.random.default_rng(0).permutation(links.nnz)[:_MOST_LINKS])
    cells, weights = np.r_[links.row[drawn], links.col[drawn]], links.data[drawn]
    pieces = np.where(network.sizes >= FEWEST_CELLS, np.arange(len(network.sizes)), -1)
    levels, shares = np.unique(pieces[network.labels[cells]], return_inverse=True)[1], []
    for genes in steps(logs.shape[1], _GENES_PER_STEP):
        own = (
            logs[cells, genes] if isinstance(logs, np.ndarray) else logs[:, genes][cells].toarray()
        )
        first, second = np.split(without_levels(own, levels), 2)
        variances = np.maximum(weights @ (first**2 + second**2) / 2, 1e-12)
        shares.append(weights @ (first * second) / variances)
    return np.concatenate(shares).clip(0, 1)
