"""Tests of the correlation between two genes, on de-correlated cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.tall import steps, sums_of_squares
from netdag.util import scratch
from netdag.util.arrays import Floats, Ints
from netdag.util.parallel import in_parallel

_MOST_WIDENING = 2.0
"""How far a coarser tiling can raise a variance. More removes hardly any further false calls in
simulated domains, and in real tissue loses true pairs whose genes show in few regions."""


def pair_scatter(
    first: np.ndarray, second: np.ndarray, tilings: Sequence[Ints]
) -> tuple[Floats, Floats]:
    """The correlations between two sets of standardised columns, and n times their variances.

    That is 1 for independent Gaussian cells, and it is never taken for less. It is larger for two
    rare genes that meet in one doublet, by White's robust variance; and for genes that have kept
    some of their patterns, by the variance between tiles. `tilings` has the finest first.
    """
    correlations, of_cells, of_tiles = _sums(first, second, tilings[0] if tilings else None)
    scatter = np.maximum(np.maximum(of_cells, of_tiles), 1)
    for regions in tilings[1:]:
        of_regions = _sums(first, second, regions, with_fourth=False)[2]
        scatter = np.clip(of_regions, scatter, _MOST_WIDENING * scatter)
    return correlations, scatter


def inflation(values: np.ndarray, tiles: Ints) -> float:
    """How many times as much the genes' correlations vary between tiles as in independent cells."""
    correlations, of_cells, of_tiles = _sums(values := standardised(values), values, tiles)
    pairs = np.triu_indices(len(correlations), k=1)
    return float(np.mean(of_tiles[pairs] / np.maximum(of_cells - correlations**2, 1e-9)[pairs]))


def standardised(values: Floats) -> np.ndarray:
    spreads = np.maximum(np.sqrt(sums_of_squares(values) / len(values)), 1e-12)
    result = scratch.empty(values.shape, np.float32)
    return np.divide(values, spreads, out=result, casting="same_kind")


def _sums(
    first: np.ndarray, second: np.ndarray, tiles: Ints | None, with_fourth: bool = True
) -> tuple[Floats, Floats, Floats]:
    n_cells = len(first)
    parts: list[Any] = steps(n_cells) if tiles is None else CellNetwork.from_labels(tiles).blocks()
    total, fourth, squares, by_size = np.zeros((4, first.shape[1], second.shape[1]), np.float32)

    def products(rows: Any) -> tuple[int, np.ndarray, Any]:
        own = first[rows]
        theirs = own if second is first else second[rows]
        if not with_fourth:
            return len(own), own.T @ theirs, 0
        # numpy halves the work of a product if it sees one array on both sides.
        squared = own**2
        return len(own), own.T @ theirs, squared.T @ (squared if theirs is own else theirs**2)

    for size, product, of_squares in in_parallel(products, parts):
        total += product
        fourth += of_squares
        if tiles is not None:
            squares += product**2
            by_size += size * product
    correlations = total / n_cells
    if tiles is not None:
        sizes = float(np.sum(np.bincount(tiles) ** 2))
        squares += correlations * (sizes * correlations - 2 * by_size)
        squares /= max(1 - sizes / n_cells**2, 1e-9)
    return correlations, fourth / n_cells, squares / n_cells


def q_values_of(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's, over all that are not NaN. SciPy's is slower, also to import.

    They rise with p in few steps, which are quicker to look up than all p-values are to rank.
    """
    n_tests = np.count_nonzero(~np.isnan(p_values))
    rising = np.sort(p_values, axis=None)[:n_tests]
    q_values = np.minimum.accumulate((rising * n_tests / np.arange(1, n_tests + 1))[::-1])[::-1]
    ends = np.flatnonzero(np.diff(q_values, append=np.inf))
    return np.r_[q_values[ends], np.nan][np.searchsorted(rising[ends], p_values)]
