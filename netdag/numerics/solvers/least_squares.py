"""The maximum-likelihood fit of a given DAG, from the Gram matrix."""

import numpy as np

from netdag.util.arrays import Bools, Floats

LEAST_VARIANCE = 1e-12
"""The share of a gene's variance that always stays unexplained, so that collinear genes, which
cannot all be dropped when genes outnumber cells, give finite results."""


def refit(gram: Floats, dag: np.ndarray, n_cells: int) -> tuple[Floats, Floats]:
    """Regress each gene j on its parents, the i with `dag[i, j]` not zero.

    Returns B̂ (p x p) and the diagonal of Ω̂, the residual sums of squares over `n_cells`.
    """
    coefficients = regress(gram, gram, dag)
    residual_squares = np.diag(gram) - np.einsum("ij,ij->j", coefficients, gram)
    return coefficients, np.maximum(residual_squares, LEAST_VARIANCE * np.diag(gram)) / n_cells


def regress(gram: Floats, crossed: Floats, edges: np.ndarray) -> Floats:
    """The coefficients of each column of `crossed` on the rows that `edges` marks for it."""
    coefficients, parents_of = np.zeros(crossed.shape), np.asarray(edges).T != 0
    degrees = parents_of.sum(axis=1)
    for degree in np.unique(degrees[degrees > 0]):
        genes = np.flatnonzero(degrees == degree)[:, None]
        parents = np.flatnonzero(parents_of[genes[:, 0]]).reshape(-1, degree) % len(gram)
        among_parents = gram[parents[:, :, None], parents[:, None, :]]
        among_parents *= 1 + LEAST_VARIANCE * np.eye(degree)
        solution = np.linalg.solve(among_parents, crossed[parents, genes][:, :, None])
        coefficients[parents, genes] = solution[:, :, 0]
    return coefficients


def log_likelihood(noise_variance: Floats, n_cells: int, log_det: float) -> float:
    """The matrix normal log-density at a refitted Ω̂, given ln det Θ. It includes ln 2π."""
    per_cell = np.log(2 * np.pi * noise_variance).sum() + len(noise_variance)
    return float(len(noise_variance) * log_det - n_cells * per_cell) / 2


def fitted_exactly(gram: Floats, noise_variance: Floats, n_cells: int) -> Bools:
    """The genes whose refit left nothing but rounding."""
    return n_cells * noise_variance <= 100 * LEAST_VARIANCE * np.diag(gram)
