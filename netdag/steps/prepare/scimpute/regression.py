"""Predict a cell's dropouts from its nearest cells, by non-negative least squares."""

import numpy as np
from scipy.optimize import nnls

from netdag.util.arrays import Bools, Floats

MOST_NEIGHBOURS = 500
NEWCOMERS = 48
"""How many predictors may join the working set in one round."""


def predict_dropouts(logged: Floats, dropouts: Bools) -> Floats:
    """Cells x genes: `logged`, with each dropout replaced by its unclipped prediction.

    A cell is regressed, over its trusted genes, on fewer neighbours than it has such genes.
    One with fewer than two trusted genes is therefore left as it is.
    """
    products = logged @ logged.T
    closeness = 2 * products - np.diag(products)
    np.fill_diagonal(closeness, -np.inf)
    by_gene = np.ascontiguousarray(logged.T)
    n_neighbours = np.minimum((~dropouts).sum(axis=1) - 1, min(MOST_NEIGHBOURS, len(logged) - 1))
    predictable = (n_neighbours > 0) & dropouts.any(axis=1)

    weights = np.zeros(products.shape)
    for cell in np.flatnonzero(predictable):
        neighbours = np.argsort(-closeness[cell], kind="stable")[: n_neighbours[cell]]
        trusted = by_gene[~dropouts[cell]]
        weights[cell, neighbours] = nonnegative_fit(trusted[:, neighbours], trusted[:, cell])
    return np.where(dropouts & predictable[:, None], weights @ logged, logged)


def nonnegative_fit(predictors: Floats, response: Floats) -> Floats:
    """The w ≥ 0 that minimises ‖response - predictors · w‖².

    Few weights end up positive, so the problem is solved on a working set, which takes in the
    predictors that break the optimality conditions most until none does.
    """
    weights = np.zeros(predictors.shape[1])
    slopes = response @ predictors
    negligible = 1e-9 * np.abs(slopes).max()
    working = np.zeros(len(weights), dtype=bool)
    while (violators := np.flatnonzero(~working & (slopes > negligible))).size:
        working[violators[np.argsort(-slopes[violators], kind="stable")[:NEWCOMERS]]] = True
        chosen = predictors[:, working]
        weights[working] = _fit_by_gram(chosen, response)
        slopes = (response - chosen @ weights[working]) @ predictors
    return weights


def _fit_by_gram(predictors: Floats, response: Floats) -> Floats:
    """The Gram matrix's Cholesky factor poses the same problem in far fewer rows."""
    joined = np.column_stack([predictors, response])
    gram = joined.T @ joined
    # Duplicated cells would leave the matrix singular.
    gram[np.diag_indices_from(gram)] *= 1 + 1e-11
    factor = np.linalg.cholesky(gram, upper=True)
    return nnls(factor[:-1, :-1], factor[:-1, -1], maxiter=30 * len(gram))[0]
