"""The weights and the cost of a given DAG, with or without counting noise."""

import numpy as np
from scipy import sparse

from netdag.numerics.cells.moments import Moments
from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.learners.learned import DagFit, Learned
from netdag.numerics.solvers.correlation import correlation_of
from netdag.numerics.solvers.least_squares import refit
from netdag.util.arrays import Graph

LARGEST_EXACT = 300
"""The likelihood takes cubic time in the genes. With more, each is tested on its parents alone."""


def kept(fitted: NoisyFit) -> DagFit:
    return DagFit(sparse.csr_array(fitted.coefficients), fitted.noise_variance, fitted.cost)


def fit_dag(moments: Moments, dag: Graph) -> DagFit:
    latent, gram, n_samples = moments.latent, moments.gram, float(moments.n_samples)
    if latent is not None and len(dag) <= LARGEST_EXACT:
        return kept(NoisyFit.of(latent, dag))
    if latent is not None:
        gram, n_samples = moments.n_cells * latent.positive, latent.working_size
    coefficients, noise_variance = refit(gram, dag, moments.n_cells)
    cost = float(n_samples * np.log(noise_variance).sum())
    return DagFit(sparse.csr_array(coefficients), noise_variance, cost)


def held_out_likelihood(learned: Learned, others: Moments) -> float:
    """How well a fit predicts the genes' correlations in other cells: ln likelihood per value."""
    fit = learned.fit
    assert fit is not None
    observed = true = others.gram
    noise = 1e-6 * np.diag(true)
    if latent := others.latent:
        observed, true, noise = (
            latent.covariance + np.diag(latent.noise),
            latent.positive,
            latent.noise,
        )
    effects = np.linalg.inv(np.eye(len(noise)) - fit.coefficients.toarray())
    spreads = np.sqrt(np.diag(true))
    predicted = correlation_of((effects.T * fit.noise_variance) @ effects) * np.outer(
        spreads, spreads
    )
    predicted += np.diag(noise)
    cost = np.linalg.slogdet(predicted)[1] + np.trace(np.linalg.solve(predicted, observed))
    return float(-cost / (2 * len(noise)))
