"""Add and drop single edges by tests that know each gene's counting noise."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.graphs.prior import Prior
from netdag.util.arrays import Floats, Graph, Ints

_MOST_ROUNDS = 12
_SHARE_SEEN_BY_PARENTS = 0.6
"""A test on one gene's parents sees less than one on the whole network, so less is asked of it."""

Move = tuple[float, int, int]
"""The fall in penalised cost if the edge from a tail to a head is dropped or added."""


def revise(fitted: NoisyFit, prior: Prior, edge_cost: float, max_parents: int) -> NoisyFit:
    """Make many moves at once, or fewer if they get in each other's way, until none gains."""
    for _ in range(_MOST_ROUNDS):
        moves = _deletions(fitted, prior, edge_cost)
        moves += _insertions(fitted, prior, edge_cost, max_parents)
        moves.sort(reverse=True)
        while moves:
            trial = NoisyFit.of(fitted.latent, _moved(fitted.dag, moves), near=fitted)
            added = int(trial.dag.sum()) - int(fitted.dag.sum())
            if trial.cost + edge_cost * added < fitted.cost:
                fitted = trial
                break
            moves = moves[: len(moves) // 3]
        if not moves:
            break
    return fitted


def _deletions(fitted: NoisyFit, prior: Prior, edge_cost: float) -> list[Move]:
    moves = zip(edge_cost - fitted.removal_costs(), *np.nonzero(fitted.dag), strict=True)
    return [move for move in moves if move[0] > 0 and not prior.required[move[1:]]]


def _insertions(fitted: NoisyFit, prior: Prior, edge_cost: float, max_parents: int) -> list[Move]:
    dag = fitted.dag
    is_open = prior.allowed & (dag == 0) & ~reaches(dag).T & (dag.sum(axis=0) < max_parents)
    rough = np.where(is_open, fitted.rough_gains(), 0)
    best = np.argsort(-rough, axis=None, kind="stable")[: 2 * len(dag)]
    tails, heads = np.divmod(best[rough.flat[best] > edge_cost / 4], len(dag))
    moves = zip(fitted.gains(tails, heads) - edge_cost, tails, heads, strict=True)
    return [move for move in moves if move[0] > 0]


def _moved(dag: Graph, moves: list[Move]) -> Graph:
    """Make the moves in turn, but for those that share a gene with another or close a cycle."""
    dag, below, touched = dag.copy(), reaches(dag), set[int]()
    for _, tail, head in moves:
        if touched.isdisjoint((tail, head)) and not below[head, tail]:
            touched |= {tail, head}
            dag[tail, head] ^= 1
            below |= np.outer(below[:, tail], below[head])
    return dag


def reaches(dag: Graph) -> np.ndarray:
    """Whether a path, perhaps of no steps, leads from i to j."""
    return np.isfinite(shortest_path(sparse.csr_array(dag), unweighted=True))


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


def parent_statistics(
    covariance: Floats, noise: Floats, n_samples: int, gene: int, parents: Ints
) -> Floats:
    """Wald's statistic of each parent, in a regression whose predictors carry noise."""
    inverse = np.linalg.inv(covariance[np.ix_(parents, parents)])
    weights = inverse @ covariance[parents, gene]
    residual = covariance[gene, gene] - weights @ covariance[parents, gene]
    residual += noise[gene] + weights**2 @ noise[parents]
    scatter = residual * (np.diag(inverse) + inverse**2 @ noise[parents])
    scatter += (inverse @ (noise[parents] * weights)) ** 2
    return n_samples * weights**2 / scatter
