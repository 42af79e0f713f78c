"""The weights and the cost of a given DAG, with or without counting noise."""

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.solvers.least_squares import refit
from netdag.util.arrays import Floats, Graph

LARGEST_EXACT = 300
"""The likelihood takes cubic time in the genes. With more, each gene is tested on its parents alone."""


def weights_and_cost(moments: Moments, dag: Graph) -> tuple[Floats, float]:
    """A DAG's weights, and its cost without penalty, which is -2 ln likelihood up to a constant."""
    latent, gram, n_samples = moments.latent, moments.gram, float(moments.n_samples)
    if latent is not None and len(dag) <= LARGEST_EXACT:
        fitted = NoisyFit.of(latent, dag)
        return fitted.coefficients, fitted.cost
    if latent is not None:
        gram, n_samples = latent.positive, latent.working_size
    coefficients, noise_variance = refit(gram, dag, moments.n_cells)
    return coefficients, float(n_samples * np.log(noise_variance).sum())
