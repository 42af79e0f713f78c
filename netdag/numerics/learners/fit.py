"""The weights and the cost of a given DAG, with or without counting noise."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from netdag.numerics.cells.moments import Moments
from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.learners.learned import DagFit
from netdag.numerics.solvers.least_squares import refit, regress
from netdag.util.arrays import Floats, Graph

LARGEST_EXACT = 1000
"""The likelihood takes cubic time in the variables: at this size, about as long as the search.
With more, each gene is tested on its parents alone."""


def needs_whole_likelihood(latent: Latent, largest: int | None = None) -> bool:
    """Without noise the likelihood splits by gene, and least squares is exact at any size."""
    return bool(latent.noise.any()) and len(latent.noise) <= (largest or LARGEST_EXACT)


def kept(fitted: NoisyFit) -> DagFit:
    return DagFit(sparse.csr_array(fitted.coefficients), fitted.noise_variance, fitted.cost)


def fit_dag(
    moments: Moments, dag: Graph, largest_exact: int | None = None, rough: DagFit | None = None
) -> DagFit:
    """A `rough` fit of the same DAG is the start."""
    latent, gram, n_samples = moments.searched.latent, moments.gram, float(moments.n_samples)
    if latent is not None and needs_whole_likelihood(latent, largest_exact):
        guess = (rough.coefficients.toarray(), rough.noise_variance) if rough else None
        return with_weights(kept(NoisyFit.of(latent, dag, guess=guess)), moments)
    if latent is not None:
        gram, n_samples = moments.n_cells * latent.positive, latent.working_size
    coefficients, noise_variance = refit(gram, dag, moments.n_cells)
    cost = float(n_samples * np.log(noise_variance).sum())
    return with_weights(DagFit(sparse.csr_array(coefficients), noise_variance, cost), moments)


def with_weights(fit: DagFit, moments: Moments) -> DagFit:
    """Add the weights between true expressions, if the fit left some noise in."""
    if (latent := moments.latent) is None or moments.correction == 1:
        return fit
    return replace(fit, weights=true_weights(moments, latent.positive, fit.coefficients.toarray()))


def true_weights(moments: Moments, crossed: Floats, edges: np.ndarray) -> sparse.csr_array:
    """The weights of the `edges` into genes that have the true covariances `crossed`.

    Where noise was left in, least squares would magnify the accidents of nearly collinear
    regulators. So a ridge sets their proportions, and least squares only their common scale. That
    ridge does not depend on depth: at most, it is as if half of each gene's variance were noise.
    """
    true, noise = moments.true_covariance
    ridge = (1 - moments.correction) * np.diag(true) * (noise > 0)
    parts = sparse.csc_array(regress(true + np.diag(ridge), crossed, edges))
    variances = parts.T.multiply(parts.T @ true).sum(axis=1)
    shared = parts.multiply(crossed).sum(axis=0)
    scales = np.divide(shared, variances, np.zeros(len(shared)), where=variances > 0)
    return sparse.csr_array(parts.multiply(scales))
