"""The edges of `prior_network` as a matrix."""

import numpy as np
import pandas as pd
from scipy import sparse


def likely_edges(network: pd.DataFrame, columns: dict[str, int], n_genes: int) -> sparse.csr_array:
    """Sources x targets. Weights come on any scale, so their sizes are ranked from 0.5 to 1."""
    ends = {end: network[end].map(columns) for end in ("source", "target")}
    edges = pd.DataFrame(ends | {"size": network["weight"].abs().fillna(1)}).dropna()
    sizes = edges.query("size > 0 and source != target").groupby(["source", "target"])["size"].max()
    weights = (1 + sizes.rank(method="max").to_numpy() / max(len(sizes), 1)) / 2
    places = np.array(sizes.index.tolist(), dtype=np.int64).reshape(-1, 2).T
    return sparse.csr_array((weights, tuple(places)), shape=(n_genes, n_genes))
