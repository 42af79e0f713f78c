"""The effect that all cells of a large block share, such as a donor's."""

import numpy as np

from netdag.numerics.cells.moments import remove_covariates
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import level_members
from netdag.numerics.cells.tall import crossed, sums_of_squares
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
    residuals, members = remove_covariates(values, design), level_members(levels)
    residuals *= cells[:, None]
    n_levels, n_cells, total = is_large.sum(), cells.sum(), sums_of_squares(residuals)
    of_means = (1 / members.sum(axis=0)) @ crossed(members, residuals) ** 2
    # A gene can be all but constant within each block, as those of the Y chromosome are.
    between, spread = of_means / n_levels, np.maximum(total - of_means, 0.1 * total)
    ratio = np.mean(between / np.maximum(spread / max(n_cells - n_levels, 1), 1e-300))
    return levels, float((ratio - 1) * n_levels / n_cells) if ratio > _CLEAR else 0.0
