"""The maximum-likelihood fit of a given DAG, from the Gram matrix."""

import numpy as np

from netdag.arrays import Floats


def refit(gram: Floats, dag: np.ndarray, n_cells: int) -> tuple[Floats, Floats]:
    """Regress each gene j on its parents, the i with `dag[i, j]` not zero.

    Returns B̂ (p x p) and the diagonal of Ω̂, the residual sums of squares over `n_cells`.
    """
    coefficients = np.zeros(gram.shape)
    parents_of = np.asarray(dag).T != 0
    degrees = parents_of.sum(axis=1)
    for degree in np.unique(degrees[degrees > 0]):
        genes = np.flatnonzero(degrees == degree)[:, None]
        parents = np.nonzero(parents_of[genes[:, 0]])[1].reshape(-1, degree)
        among_parents = gram[parents[:, :, None], parents[:, None, :]]
        solution = np.linalg.solve(among_parents, gram[parents, genes][:, :, None])
        coefficients[parents, genes] = solution[:, :, 0]
    residual_squares = np.diag(gram) - np.einsum("ij,ij->j", coefficients, gram)
    return coefficients, residual_squares / n_cells


def log_likelihood(noise_variance: Floats, n_cells: int, log_det: float) -> float:
    """The matrix normal log-density at a refitted Ω̂, given ln det Θ. It includes ln 2π."""
    per_cell = np.log(2 * np.pi * noise_variance).sum() + len(noise_variance)
    return float(len(noise_variance) * log_det - n_cells * per_cell) / 2
