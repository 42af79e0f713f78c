"""The paper's Table 5: a learner's fit before and after de-correlation."""

import numpy as np
from scipy.special import chdtrc

from netdag.numerics.cells.moments import Moments
from netdag.numerics.solvers.least_squares import log_likelihood, refit
from netdag.util.arrays import Graph


def fit_of(
    dag: Graph, moments: Moments, cell_parameters: float, n_genes: int
) -> tuple[float, float]:
    """The log-likelihood of the refitted DAG, and BIC = -2·ll + k·ln n.

    k counts the edges, each gene's variance and covariate effects, and the parameters of Θ.
    Perturbations, which follow the first `n_genes` variables, are given and have no likelihood.
    """
    _, noise_variance = refit(moments.gram, dag, moments.n_cells)
    likelihood = log_likelihood(noise_variance[:n_genes], moments.n_cells, moments.log_det)
    parameters = np.count_nonzero(dag) + n_genes * (1 + moments.n_covariates) + cell_parameters
    return likelihood, float(-2 * likelihood + parameters * np.log(moments.n_cells))


def compare_fits(
    raw: tuple[Graph, Moments],
    decorrelated: tuple[Graph, Moments],
    cell_links: int,
    cell_parameters: float,
    n_genes: int,
) -> dict[str, float]:
    """One row of the table. The χ² p-value is the paper's approximation, and is far too small."""
    (likelihood_before, bic_before) = fit_of(*raw, 0, n_genes)
    (likelihood_after, bic_after) = fit_of(*decorrelated, cell_parameters, n_genes)
    edges_before, edges_after = int(raw[0].sum()), int(decorrelated[0].sum())
    statistic = 2 * (likelihood_after - likelihood_before)
    freedom = cell_links + edges_after - edges_before
    return {
        "edges_raw": edges_before,
        "edges_decorrelated": edges_after,
        "log_likelihood_raw": likelihood_before,
        "log_likelihood_decorrelated": likelihood_after,
        "bic_raw": bic_before,
        "bic_decorrelated": bic_after,
        "lr": statistic,
        "df": freedom,
        "p_chi2_paper_approximation": (
            float(chdtrc(freedom, statistic)) if freedom > 0 and statistic > 0 else 1.0
        ),
    }
