"""Each gene's values as a mixture of dropouts (Gamma) and real expression (Normal)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, expit, gammaln, polygamma

from netdag.steps.prepare.scimpute.scale import PSEUDOCOUNT, ZERO
from netdag.util.arrays import Bools, Floats, Ints

LARGEST_SHAPE = 20.0
LOWEST_MEAN = np.log10(1 + PSEUDOCOUNT)
SMALLEST_SPREAD = 1e-6
MOST_ITERATIONS = 100
TOLERANCE = 1e-4
"""EM leaves a gene once a step gains less log-likelihood per cell than this."""


@dataclass(frozen=True)
class Mixture:
    """share · Gamma(shape, rate) + (1 - share) · Normal(mean, spread), with one entry a gene."""

    share: Floats
    shape: Floats
    rate: Floats
    mean: Floats
    spread: Floats

    @property
    def usable(self) -> Bools:
        """Genes whose fit succeeded and whose real expression is above one count per million."""
        return (self.spread > SMALLEST_SPREAD) & (self.mean > LOWEST_MEAN)

    def log_densities(self, values: Floats, genes: Ints) -> tuple[Floats, Floats]:
        """The log of the Gamma term and of the Normal term, at values of the given genes."""
        with np.errstate(divide="ignore", invalid="ignore"):
            gamma = np.log(self.share) + self.shape * np.log(self.rate) - gammaln(self.shape)
            normal = np.log1p(-self.share) - np.log(self.spread * np.sqrt(2 * np.pi))
        return (
            gamma[genes] + (self.shape[genes] - 1) * np.log(values) - self.rate[genes] * values,
            normal[genes] - ((values - self.mean[genes]) / self.spread[genes]) ** 2 / 2,
        )

    def dropouts(self, logged: Floats, genes: Ints) -> Bools:
        """Entries of a cells x `genes` matrix that are low and more likely Gamma than Normal."""
        gamma, normal = self.log_densities(logged, genes)
        return (gamma > normal) & (logged <= self.mean[genes])


def fit_mixture(logged: Floats) -> Mixture:
    """Fit every column of a cells x genes matrix by EM.

    A gene's zeros are all alike, so they enter as one value with a weight. A gene without zeros
    starts, and so stays, at a dropout share of 0.
    """
    n_cells, n_genes = logged.shape
    cells, genes = np.nonzero(logged > ZERO)
    values = np.append(logged[cells, genes], np.full(n_genes, ZERO))
    n_zeros = n_cells - np.bincount(genes, minlength=n_genes)
    weights = np.append(np.ones(len(genes)), n_zeros)
    genes = np.append(genes, np.arange(n_genes))

    mixture = Mixture(
        n_zeros / n_cells,
        np.full(n_genes, 0.5),
        np.ones(n_genes),
        *_fit_normal(values, genes, weights * (values > ZERO)),
    )
    running = (n_zeros > 0) & (mixture.spread > SMALLEST_SPREAD)
    previous = np.full(n_genes, -np.inf)
    for _ in range(MOST_ITERATIONS):
        if not running.any():
            break
        active = np.flatnonzero(running)
        values, weights, genes = (column[running[genes]] for column in (values, weights, genes))
        places = (np.cumsum(running) - 1)[genes]

        gamma, normal = mixture.log_densities(values, genes)
        dropped = weights * expit(gamma - normal)
        mixture.share[active] = np.bincount(places, dropped) / n_cells
        mixture.shape[active], mixture.rate[active] = _fit_gamma(values, places, dropped)
        mixture.mean[active], mixture.spread[active] = _fit_normal(
            values, places, weights - dropped
        )

        likelihood = np.bincount(places, weights * np.logaddexp(gamma, normal)) / n_cells
        running[active] = np.abs(likelihood - previous[active]) > TOLERANCE
        running &= mixture.spread > SMALLEST_SPREAD
        previous[active] = likelihood
    return mixture


def _weighted_means(values: Floats, genes: Ints, weights: Floats) -> Floats:
    """One mean a gene, which is NaN where the gene has no weight."""
    with np.errstate(invalid="ignore"):
        return np.bincount(genes, weights * values) / np.bincount(genes, weights)


def _fit_normal(values: Floats, genes: Ints, weights: Floats) -> tuple[Floats, Floats]:
    mean = _weighted_means(values, genes, weights)
    return mean, np.sqrt(_weighted_means((values - mean[genes]) ** 2, genes, weights))


def _fit_gamma(values: Floats, genes: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Shape a and rate, where ln a - digamma(a) = ln(mean of x) - mean of ln x."""
    mean = _weighted_means(values, genes, weights)
    gap = np.log(mean) - _weighted_means(np.log(values), genes, weights)
    gap = np.maximum(gap, np.log(LARGEST_SHAPE) - digamma(LARGEST_SHAPE))
    # The left side is convex and above 1 / 2a, so Newton's steps rise from here to the root.
    shape = 0.5 / gap
    for _ in range(6):
        shape -= (np.log(shape) - digamma(shape) - gap) / (1 / shape - polygamma(1, shape))
    return shape, shape / mean
