"""The effect that all cells of a large block share, such as a donor's."""

import numpy as np

from netdag.numerics.cells.moments import remove_covariates
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import without_levels
from netdag.util.arrays import Floats, Ints

_CLEAR = 1.5
"""The blocks' means must vary this many times as much as those of independent cells."""


def shared_levels(values: Floats, design: Floats, network: CellNetwork) -> tuple[Ints, float]:
    """The level of each cell whose block has several pieces, else -1; and the levels' variance.

    That is relative to the variance within them, by analysis of variance, or 0 if it is not clear.
    """
    assert network.pieces is not None
    first_cells = np.unique(network.pieces, return_index=True)[1]
    is_large = np.bincount(network.labels[first_cells]) > 1
    levels = np.where(is_large, np.cumsum(is_large) - 1, -1)[network.labels]
    if not is_large.any():
        return levels, 0.0
    cells = levels >= 0
    residuals = remove_covariates(values, design)[cells]
    within = without_levels(residuals, levels[cells])
    n_levels, n_cells = is_large.sum(), cells.sum()
    between = ((residuals - within) ** 2).sum(axis=0) / n_levels
    # A gene can be all but constant within each block, as those of the Y chromosome are.
    spread = np.maximum((within**2).sum(axis=0), 0.1 * (residuals**2).sum(axis=0))
    ratio = np.mean(between / np.maximum(spread / max(n_cells - n_levels, 1), 1e-300))
    return levels, float((ratio - 1) * n_levels / n_cells) if ratio > _CLEAR else 0.0
