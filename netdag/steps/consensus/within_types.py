"""Does an edge hold within cell types, or only between them?"""

import numpy as np
from scipy.special import stdtrit

from netdag.numerics.cells.moments import Moments
from netdag.numerics.cells.precision import level_members
from netdag.numerics.cells.tall import crossed, steps, sums_of_squares
from netdag.util.arrays import Bools, Floats, Ints

LEVEL = 0.05


def holds_within(coefficients: Floats, within: Moments) -> Bools:
    """Refit each gene on its parents with the cell types removed, as they are in `within`.

    An edge holds if its coefficient keeps its sign and passes a two-sided t-test.
    """
    holds = np.zeros(coefficients.shape, dtype=bool)
    for gene in np.flatnonzero(coefficients.any(axis=0)):
        parents = np.flatnonzero(coefficients[:, gene])
        freedom = within.n_cells - within.n_covariates - len(parents)
        if freedom < 1:
            continue
        inverse = np.linalg.pinv(within.gram[np.ix_(parents, parents)], hermitian=True)
        effects = inverse @ within.gram[parents, gene]
        residual = max(within.gram[gene, gene] - effects @ within.gram[parents, gene], 0)
        margin = stdtrit(freedom, 1 - LEVEL / 2) * np.sqrt(np.diag(inverse) * residual / freedom)
        holds[parents, gene] = effects * np.sign(coefficients[parents, gene]) > margin
    return holds


def variance_explained(expression: Floats, types: Ints) -> Floats:
    """For each gene, the share of its variance that lies between the types' means."""
    counts, mean = np.bincount(types), expression.mean(axis=0, dtype=float)
    between = counts @ (crossed(level_members(types), expression) / counts[:, None] - mean) ** 2
    return between / sum(sums_of_squares(expression[rows] - mean) for rows in steps(len(types)))
