"""Add and drop edges by tests that know each gene's counting noise."""

import numpy as np

from netdag.numerics.counts.edge_tests import EdgeTests
from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.regression import regress
from netdag.util.arrays import Floats, Graph, Ints
from netdag.util.compiled import kernel
from netdag.util.limits import negligible

_SHARE_SEEN_BY_PARENTS = 0.6
"""A test on one gene's parents sees less than one on the whole network, so less is asked of it."""
_SLACK = 0.05
"""A fall in cost that is not worth another round, as a share of what all edges cost. The next
round would bring about a third as much."""
_MOST_ROUNDS = 12
_HASTY_ROUNDS, _HASTY_TOLERANCE = 2, 10.0
"""The second is in edges."""


def roughly(
    latent: Latent,
    dag: Graph,
    near: NoisyFit | None,
    edge_cost: float,
    hasty: bool = False,
    guess: tuple[Floats, Floats] | None = None,
) -> NoisyFit:
    """A fit that is close enough to compare DAGs by."""
    in_edges = max(negligible(int(dag.sum())), _HASTY_TOLERANCE * hasty)
    return NoisyFit.of(latent, dag, near, max(0.5, edge_cost * in_edges), guess)


def penalised(fitted: NoisyFit, edge_cost: float) -> float:
    return fitted.cost + edge_cost * len(fitted.weights)


def revise(
    fitted: NoisyFit, prior: Prior, edge_cost: float, max_parents: int, hasty: bool = False
) -> NoisyFit:
    """Make many moves at once, or fewer if they gain less than they promise, until few are left."""
    for _ in range(_HASTY_ROUNDS if hasty else _MOST_ROUNDS):
        before = penalised(fitted, edge_cost)
        tests = EdgeTests.of(fitted, prior, edge_cost)
        moves = tests.moves(fitted.dag, edge_cost, max_parents)
        while moves:
            dag = fitted.dag.copy()
            dag[tuple(np.transpose(moves))] ^= 1
            guess = tests.predicted(fitted, dag)
            trial = roughly(fitted.latent, dag, fitted, edge_cost, hasty, guess)
            if penalised(trial, edge_cost) < before:
                fitted = trial
                break
            moves = moves[: len(moves) // 3]
        if before - penalised(fitted, edge_cost) < edge_cost * max(1, _SLACK * len(fitted.weights)):
            break
    return fitted


def drop_weak_parents(latent: Latent, dag: Graph, prior: Prior, edge_cost: float) -> Graph:
    """Backward elimination for each gene, by a test on its parents alone."""
    dag, covariance, noise = dag.copy(), latent.positive, latent.noise
    for gene in range(len(dag)):
        while len(parents := np.flatnonzero(dag[:, gene])):
            statistics = parent_statistics(covariance, noise, latent.n_samples, gene, parents)
            statistics[prior.required[parents, gene]] = np.inf
            if statistics.min() > _SHARE_SEEN_BY_PARENTS * edge_cost:
                break
            dag[parents[statistics.argmin()], gene] = 0
    return dag


@kernel
def parent_statistics(
    covariance: Floats, noise: Floats, n_samples: int, gene: int, parents: Ints
) -> Floats:
    """Wald's statistic of each parent, in a regression whose predictors carry noise."""
    count, swept = len(parents), regress(covariance, gene, parents, len(parents))
    residual, statistics = swept[0, 0] + noise[gene], np.empty(count)
    for slot in range(count):
        residual += swept[slot + 1, 0] ** 2 * noise[parents[slot]]
    for slot in range(count):
        inverse = swept[slot + 1]
        scatter, shared = inverse[slot + 1], 0.0
        for other in range(count):
            scatter += inverse[other + 1] ** 2 * noise[parents[other]]
            shared += inverse[other + 1] * noise[parents[other]] * swept[other + 1, 0]
        statistics[slot] = n_samples * inverse[0] ** 2 / (residual * scatter + shared**2)
    return statistics
