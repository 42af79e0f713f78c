"""The posterior probability of each edge under a spike-and-slab prior learned from the data."""

import numpy as np

from netdag.numerics.solvers.correlation import correlation_of
from netdag.numerics.solvers.least_squares import refit
from netdag.numerics.solvers.selection import flip_effects, select_parents
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.compiled import kernel
from netdag.util.progress import progress

FEWEST_STEPS, MOST_STEPS = 300, 3000

_FLIPS_WEIGHED = 10**7
"""Between those limits, the chains are as long as this much work allows."""


def inclusion_probabilities(
    gram: Floats, n_samples: int, allowed: Bools, required: Bools, most_parents: int
) -> Floats:
    """P(i is a parent of j | data) for the pairs that `allowed` lists, which must follow an order.

    With the genes standardised, an allowed coefficient is zero with probability 1 - π and otherwise
    N(0, τ²). Both come from the forward-backward fit: π is its share of the optional edges, and τ²
    the mean of its squared coefficients. For a gene with residual variance s² in that fit, and
    λ = s² / (n τ²), a set S of k parents then has a posterior probability proportional to

        (π / (1 - π))^k · λ^(k/2) · det(A)^(-1/2) · (1 - R_jS A⁻¹ R_Sj)^(-(n - 1)/2),

    where R is the correlation matrix and A = R_SS + λI.
    """
    start = select_parents(gram, n_samples, allowed, required, most_parents)
    optional = allowed & ~required
    n_found = np.count_nonzero(start & optional)
    if n_found == 0:
        return start.astype(np.float64)
    correlation = correlation_of(gram)
    coefficients, unexplained = refit(correlation, start, 1)
    ridges = unexplained / (n_samples * np.mean(coefficients[start & optional] ** 2))
    odds = n_found / (np.count_nonzero(optional) - n_found + 1)
    steps = np.clip(_FLIPS_WEIGHED // np.count_nonzero(allowed), FEWEST_STEPS, MOST_STEPS)
    # All genes share the draws, and meet their candidates by rank, so no numbering matters.
    draws = np.random.default_rng(0).random(steps)
    probabilities = required.astype(np.float64)
    for gene in progress(np.flatnonzero(optional.any(axis=0)), "Weighing edges"):
        candidates = np.flatnonzero(allowed[:, gene])
        candidates = candidates[np.argsort(np.abs(correlation[gene, candidates]), kind="stable")]
        probabilities[candidates, gene] = _tempered_gibbs(
            correlation,
            int(gene),
            candidates,
            start[candidates, gene],
            required[candidates, gene],
            ridges[gene],
            odds,
            n_samples,
            most_parents,
            draws,
        )
    return probabilities


@kernel
def _tempered_gibbs(
    correlation: Floats,
    gene: int,
    candidates: Ints,
    chosen: Bools,
    fixed: Bools,
    ridge: float,
    odds: float,
    n_samples: int,
    most: int,
    draws: Floats,
) -> Floats:
    """Weighted tempered Gibbs sampling of one gene's parents, starting from `chosen`.

    Each step flips one candidate: a chosen one at rate 1, an absent one at its conditional odds.
    So even a strong parent is soon dropped, and a correlated rival gets its chance. Each state
    counts for the inverse of its total rate, and adds every candidate's conditional probability.
    """
    probabilities, rates = np.zeros(len(candidates)), np.empty(len(candidates))
    conditional, total_weight = np.empty(len(candidates)), 0.0
    for draw in draws:
        shares, determinants = flip_effects(correlation, gene, candidates, chosen, ridge)
        full = chosen.sum() >= most
        for candidate in range(len(candidates)):
            if fixed[candidate]:
                conditional[candidate], rates[candidate] = 1.0, 0.0
                continue
            sign = 1 if chosen[candidate] else -1
            evidence = shares[candidate] ** (sign * (n_samples - 1) / 2)
            ratio = min(odds * evidence * np.sqrt(ridge * determinants[candidate] ** sign), 1e100)
            if full and not chosen[candidate]:
                ratio = 0.0
            conditional[candidate] = ratio / (1 + ratio)
            rates[candidate] = 1.0 if chosen[candidate] else ratio
        total_rate = rates.sum()
        if total_rate < 1e-100:
            return conditional
        total_weight += 1 / total_rate
        flipped, remaining = -1, draw * total_rate
        for candidate in range(len(candidates)):
            probabilities[candidate] += conditional[candidate] / total_rate
            if remaining >= 0 and rates[candidate] > 0:
                flipped, remaining = candidate, remaining - rates[candidate]
        chosen[flipped] = not chosen[flipped]
    return probabilities / total_weight
