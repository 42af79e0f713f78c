"""How strongly cells correlate, before and after de-correlation."""

from typing import Any

import numpy as np

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.sample import sample_blocks
from netdag.util.arrays import Floats, Ints

MOST_CELLS = 1500
_LARGEST_PIECE = 40
_CELLS_IN_MAP = 120
_BINS = np.linspace(-1, 1, 61)


def cell_correlations(
    before: Floats, after: Floats, network: CellNetwork, types: Ints, random: np.random.Generator
) -> dict[str, Any] | None:
    """Summarise the cosine of two cells' standardised residuals. None if no cells are linked.

    `pairs` describes the linked pairs before and after, and as a yardstick the pairs of one type
    in different blocks, before. `map` has the first few blocks, of the lengths in `map_blocks`,
    with the values before above its diagonal and those after below it.
    """
    keys = np.linalg.norm(before, axis=1)
    pieces = sample_blocks(network, keys, MOST_CELLS, _LARGEST_PIECE, random)
    cells = np.concatenate(pieces)
    among = network.subset(cells)
    linked = np.zeros((len(cells),) * 2, dtype=bool)
    for block in among.blocks():
        linked[np.ix_(block, block)] = among.support(block)
    linked = np.triu(linked, k=1)
    if not linked.any():
        return None
    labels, kinds = network.labels[cells], types[cells]
    apart = (labels[:, None] < labels) & (kinds[:, None] == kinds)

    first, second = _cosines(before[cells]), _cosines(after[cells])
    pairs = {"before": first[linked], "after": second[linked], "unlinked": first[apart]}
    lengths = np.array([len(piece) for piece in pieces])
    lengths = lengths[np.cumsum(lengths) <= _CELLS_IN_MAP]
    shown = (slice(lengths.sum()),) * 2
    return {
        "n_cells": len(cells),
        "bins": _BINS,
        "pairs": {name: _describe(values) for name, values in pairs.items() if len(values)},
        "map": (np.triu(first[shown], k=1) + np.tril(second[shown], k=-1)).round(2),
        "map_blocks": lengths,
    }


def _cosines(rows: Floats) -> Floats:
    # A cell that the covariates fit exactly keeps only rounding error, which has no direction.
    directions = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-6)
    return (directions @ directions.T).clip(-1, 1)


def _describe(values: Floats) -> dict[str, Any]:
    return {
        "shares": np.histogram(values, _BINS)[0] / len(values),
        "mean": values.mean(),
    }
