"""One gene's Poisson-lognormal regression.

A cell's count is Poisson with mean s·exp(cᵀγ + σz - σ²/2), for its size s and covariates c. γ and
σ² maximise the likelihood, with z integrated out.
"""

import math
from dataclasses import dataclass

import numpy as np

from netdag.numerics.counts.posterior import posterior_cumulants
from netdag.util.arrays import Floats
from netdag.util.compiled import kernel

LEAST_VARIANCE, MOST_VARIANCE = 0.01, 9.0
"""Bounds on σ². A gene that is on in a few cells and off in the rest would take it to infinity."""

_RIDGE = 1e-3
"""Keeps γ finite for a gene that some cell type never shows."""
_BIN = 0.25
"""In natural logs: fine against the spread of true expression, which is 0.5 to 1."""
_MOST_STEPS = 40
_TOLERANCE = 0.01
"""Newton's method stops when a step promises less than this in log-likelihood."""


@dataclass(frozen=True)
class Margin:
    """σ², and for each cell z's posterior mean and the share of its variance that is resolved.

    `expected` is that share on average over cells of like size and covariates. `effects` is γ.
    """

    variance: float
    means: Floats
    resolved: Floats
    expected: Floats
    effects: Floats
    converged: bool


def fit_margin(counts: Floats, sizes: Floats, log_sizes: Floats, basis: Floats) -> Margin:
    """`basis` is covariates x cells. Its rows are orthonormal, and span the intercept."""
    total = counts.sum()
    level = max(total, 0.5) / sizes.sum()
    squares = level**2 * (sizes @ sizes)
    excess = (counts @ counts - 2 * level * (counts @ sizes) + squares - total) / squares
    variance = min(max(math.log1p(max(excess, 0)), 10 * LEAST_VARIANCE), 2.0)
    log_means, effects = log_sizes + (math.log(level) - variance / 2), np.zeros(len(basis))
    ridge = _RIDGE * min(max(total, 0.5) / len(counts), 1)
    for _ in range(_MOST_STEPS):
        cumulants = posterior_cumulants(counts, log_means, np.sqrt(variance))
        to_effects, to_variance, promise = _newton_step(cumulants, variance, basis, effects, ridge)
        if promise < _TOLERANCE:
            break
        # Far from the optimum a full step would overshoot, since the mean is exponential.
        shifts = np.dot(to_effects, basis)
        length = min(1, 2 / max(shifts.max(), -shifts.min(), 1e-12))
        effects, variance = effects + length * to_effects, variance + length * to_variance
        log_means += length * (shifts - to_variance / 2)
    resolved, alike = 1 - cumulants[1], ((log_means - log_means.min()) / _BIN).astype(int)
    on_average = np.bincount(alike, resolved) / np.maximum(np.bincount(alike), 1)
    return Margin(
        variance, cumulants[0], resolved, on_average[alike], effects, promise < 100 * _TOLERANCE
    )


def _newton_step(
    cumulants: Floats, variance: float, basis: Floats, effects: Floats, ridge: float
) -> tuple[Floats, float, float]:
    """The changes of γ and σ², and about what they gain."""
    slope, bend, squares = _differentiate(
        cumulants, variance, in_eta := np.empty((3, len(basis.T)))
    )
    information = (basis * in_eta[2]) @ basis.T + ridge * np.eye(len(effects))
    gradient, coupling = pulls = in_eta[:2] @ basis.T
    gradient -= ridge * effects
    alone, following = np.linalg.solve(information, pulls.T).T
    slope += coupling @ alone
    # Where the likelihood is not concave in σ², a Gaussian's curvature stands in.
    curvature = max(-bend - coupling @ following, squares / 20)
    lowest, highest = max(variance / 3, LEAST_VARIANCE), min(2 * variance, MOST_VARIANCE)
    change = float(min(max(variance + slope / curvature, lowest), highest) - variance)
    return alone + change * following, change, float(gradient @ alone + slope * change) / 2


@kernel
def _differentiate(
    cumulants: Floats, variance: float, in_eta: Floats
) -> tuple[float, float, float]:
    """The log-likelihood's first two derivatives in σ², and the squares of its second in η.

    `in_eta` gets each cell's slope in η, its derivative in σ², and the information on η. The
    derivatives in η are the scaled cumulants. Those in σ² follow, since the likelihood obeys the
    heat equation ∂L/∂σ² = (∂²L/∂η² - ∂L/∂η) / 2.
    """
    slope = bend = squares = 0.0
    scale = 1 / np.sqrt(variance)
    for cell in range(cumulants.shape[1]):
        first, second = cumulants[0, cell] * scale, (cumulants[1, cell] - 1) * scale**2
        third, fourth = cumulants[2, cell] * scale**3, cumulants[3, cell] * scale**4
        lean = 2 * first - 1
        mixed = (third + lean * second) / 2
        slope += second + first * (first - 1)
        bend += fourth + lean * third + 2 * second * second + 2 * lean * mixed
        squares += second * second
        in_eta[0, cell], in_eta[1, cell], in_eta[2, cell] = first, mixed, max(-second, 0.0)
    return slope / 2, bend / 4, squares
