"""Turn Gaussian expression into counts, as sequencing does."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError

GENE_SPREAD = 1.0
DEPTH_SPREAD = 0.3


@dataclass(frozen=True)
class Counts:
    """These counts are cells x genes, with the targets first.

    `complete` is a Poisson draw with mean `expected`, and `observed` what dropout left of it.
    """

    observed: Ints
    complete: Ints
    expected: Floats


def draw_counts(
    values: Floats, depth: float, dropout: float, random: np.random.Generator
) -> Counts:
    """Take each gene's standardised values, plus a level of its own, as its log abundance."""
    if depth <= 0 or not 0 <= dropout < 1:
        raise NetdagError(
            f"`depth` must be positive and `dropout` in [0, 1), but they are {depth} and {dropout}."
        )
    n_cells, n_genes = values.shape
    logged = (values - values.mean(axis=0)) / values.std(axis=0)
    logged += random.normal(0, GENE_SPREAD, n_genes)
    totals = depth * random.lognormal(-(DEPTH_SPREAD**2) / 2, DEPTH_SPREAD, (n_cells, 1))
    expected = totals * softmax(logged, axis=1)
    complete = random.poisson(expected)
    observed = complete.copy()
    detected = complete > 0
    if dropout > 0 and detected.any():
        lost = random.random(detected.sum()) < _dropout_probability(expected[detected], dropout)
        observed[detected] *= ~lost
    return Counts(observed, complete, expected)


def _dropout_probability(expected: Floats, share: float) -> Floats:
    """Return k / (k + expected count), with k such that the mean is `share`."""

    def probability(log_midpoint: float) -> Floats:
        return 1 / (1 + expected * np.exp(-log_midpoint))

    return probability(brentq(lambda guess: probability(guess).mean() - share, -100, 100))
