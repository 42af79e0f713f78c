"""How a change spreads along a table of edges."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from netdag.numerics.cells.tall import sums_of_squares
from netdag.output.result import Result
from netdag.util.arrays import Floats, Ints

DEFAULT_SPREADS = 2.0
"""How far a gene is moved, in its own standard deviations. The data say little of more."""

_LONGEST_PATH = 50


def gene_spreads(result: Result) -> Floats:
    """The standard deviation of each gene's log expression, in the order of `result.adata`."""
    if "variance" in result.adata.var:
        return np.sqrt(result.adata.var["variance"].to_numpy())
    if result.reliability is None:
        values = result.adata.layers["decorrelated"]
        mean = values.mean(axis=0, dtype=float)
        return np.sqrt(np.maximum(sums_of_squares(values) / len(values) - mean**2, 0))
    return np.sqrt(
        result.reliability.set_index("gene")["true_variance"][result.adata.var_names].to_numpy()
    )


class Network:
    """A table of edges, ready to pass changes on."""

    def __init__(self, edges: pd.DataFrame, names: pd.Index, spreads: Floats) -> None:
        tails, heads = (names.get_indexer(edges[end]) for end in ("source", "target"))
        weights, is_open = edges["weight"].to_numpy(float), ~edges["directed"].to_numpy(bool)
        # The other way round, an edge has the same weight between standardised genes.
        turned = (weights * (spreads[tails] / spreads[heads]) ** 2)[is_open]
        self._tails, self._heads = np.r_[tails, heads[is_open]], np.r_[heads, tails[is_open]]
        self._is_open = np.r_[is_open, is_open[is_open]]
        self._weights = np.r_[weights, turned] * np.where(self._is_open, 0.5, 1)
        self._links = self._matrix(np.ones(len(self._tails)), len(names))

    def response(self, moved: Ints, changes: Floats) -> Floats:
        """An edge without a direction is taken to lead away from the moved genes."""
        steps = dijkstra(self._links, indices=moved, min_only=True)
        onward = ~self._is_open | (steps[self._heads] > steps[self._tails])
        onward &= ~np.isin(self._heads, moved)
        passing = self._matrix(self._weights * onward, len(steps)).T
        total = np.zeros(len(steps))
        total[moved] = changes
        wave = total.copy()
        for _ in range(_LONGEST_PATH):
            if not (wave := passing @ wave).any():
                break
            total += wave
        return total

    def _matrix(self, entries: Floats, size: int) -> sparse.csr_array:
        places = self._tails.astype(np.int32), self._heads.astype(np.int32)
        return sparse.csr_array((entries, places), shape=(size, size))
