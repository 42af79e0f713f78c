"""The working model of the genes, whose residuals show the dependence among the cells."""

import numpy as np

from netdag.arrays import Floats, Ints
from netdag.cells.decorrelate import Moments
from netdag.graphs.prior import Prior
from netdag.solvers.least_squares import refit
from netdag.solvers.selection import correlation_of, select_parents

_MOST_PARENTS = 20


def content_order(gram: Floats) -> Ints:
    """The genes by falling sum of squared correlations, which no name, place or unit affects."""
    return np.argsort(-(correlation_of(gram) ** 2).sum(axis=0).round(9), kind="stable")


def ordered_genes(moments: Moments, order: Ints) -> tuple[Floats, Floats]:
    """B̂ and the diagonal of Ω̂, with each gene's parents selected among the genes before it."""
    prior = Prior.from_order(order)
    most = min(_MOST_PARENTS, moments.n_samples // 4)
    dag = select_parents(moments.gram, moments.n_samples, prior.allowed, prior.required, most)
    return refit(moments.gram, dag, moments.n_cells)


def standardised_residuals(centred: Floats, coefficients: Floats, noise_variance: Floats) -> Floats:
    """X(I - B)Ω^(-1/2): under the model, independent columns whose covariance is Σ."""
    return centred @ ((np.eye(len(coefficients)) - coefficients) / np.sqrt(noise_variance))
