"""Choose regulators for genes that have no targets of their own. Each is a regression by itself."""

import numpy as np

from netdag.numerics.solvers.cholesky import sweep
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.compiled import kernel

MOST_PARENTS = 10
"""A bound on the time per gene. The cost of an edge stops the search well before."""


@kernel
def select_regulators(
    covariance: Floats,
    noise: Floats,
    crossed: Floats,
    totals: Floats,
    costs: Floats,
    n_samples: float,
) -> Bools:
    """The edges (leaves x regulators), by stepwise selection on Wald's test with noisy predictors.

    `covariance` and `noise` describe the regulators, and `crossed` (leaves x regulators) is their
    true covariance with each leaf. `totals` is each leaf's variance, noise included. An edge costs
    `costs` (leaves x regulators): infinity forbids it, and a negative cost requires it.
    """
    size = len(noise)
    found, parents = np.zeros(crossed.shape, np.bool_), np.empty(size, np.int64)
    variances, work = np.empty(size), np.empty((3, size))
    for gene in range(size):
        variances[gene] = covariance[gene, gene]
    for leaf in range(len(crossed)):
        own, prices, is_parent, count = crossed[leaf], costs[leaf], found[leaf], 0
        for gene in range(size):
            if prices[gene] < 0:
                parents[count], is_parent[gene] = gene, True
                count += 1
        for steps_left in range(3 * MOST_PARENTS - 1, -1, -1):
            swept = _regression(covariance, own, parents[:count])
            left = max(totals[leaf] + swept[count, count], 0.05 * totals[leaf])
            for slot in range(count):
                left += swept[slot, count] ** 2 * noise[parents[slot]]
            weakest, least = -1, 0.0
            for slot in range(count):
                scatter = swept[slot, slot]
                for other in range(count):
                    scatter += swept[slot, other] ** 2 * noise[parents[other]]
                statistic = n_samples * swept[slot, count] ** 2 / (left * scatter)
                if statistic - prices[parents[slot]] < least:
                    weakest, least = slot, statistic - prices[parents[slot]]
            if not steps_left or (weakest < 0 and count >= MOST_PARENTS):
                break
            if weakest >= 0:
                count -= 1
                is_parent[parents[weakest]], parents[weakest] = False, parents[count]
                continue
            _given_parents(covariance, variances, noise, own, parents[:count], swept, work)
            best, most, scale = -1, 0.0, n_samples / left
            for gene in range(size):
                shared, scatter = work[0, gene], work[1, gene]
                gains = scale * shared * shared > (most + prices[gene]) * scatter
                if gains and scatter > 1e-8 * variances[gene] and not is_parent[gene]:
                    best, most = gene, scale * shared * shared / scatter - prices[gene]
            if best < 0:
                break
            parents[count], is_parent[best] = best, True
            count += 1
    return found


@kernel
def _regression(covariance: Floats, crossed: Floats, parents: Ints) -> Floats:
    """The parents' inverse covariance, then a column of effects and minus what they explain."""
    count = len(parents)
    swept = np.zeros((count + 1, count + 1))
    for slot in range(count):
        swept[slot, count] = swept[count, slot] = crossed[parents[slot]]
        for other in range(count):
            swept[slot, other] = covariance[parents[slot], parents[other]]
    for slot in range(count):
        sweep(swept, slot, count + 1)
    return swept


@kernel
def _given_parents(
    covariance: Floats,
    variances: Floats,
    noise: Floats,
    crossed: Floats,
    parents: Ints,
    swept: Floats,
    work: Floats,
) -> None:
    """Fill `work` with each regulator's partial covariance with the leaf, and partial variance."""
    shared, scatter, on_parent = work[0], work[1], work[2]
    for gene in range(len(noise)):
        shared[gene], scatter[gene] = crossed[gene], variances[gene] + noise[gene]
    for slot in range(len(parents)):
        for gene in range(len(noise)):
            on_parent[gene] = 0.0
        for other in range(len(parents)):
            row, weight = covariance[parents[other]], swept[slot, other]
            for gene in range(len(noise)):
                on_parent[gene] += weight * row[gene]
        row, effect, of_parent = covariance[parents[slot]], swept[slot, -1], noise[parents[slot]]
        for gene in range(len(noise)):
            shared[gene] -= effect * row[gene]
            scatter[gene] += on_parent[gene] * (on_parent[gene] * of_parent - row[gene])
