from itertools import combinations

import numpy as np
import pytest

import netdag
from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.learners import ges
from netdag.numerics.learners.problem import Problem


def least_cost(problem):
    """The exact optimum, by dynamic programming over the sets of genes."""
    genes, gram = range(problem.n_genes), problem.correlation
    subsets = [one for size in range(len(genes) + 1) for one in combinations(genes, size)]
    log_det = {one: np.linalg.slogdet(gram[np.ix_(one, one)])[1] for one in subsets}
    as_child, best = {}, {(): 0.0}
    for one in subsets[1:]:
        rests = {gene: tuple(other for other in one if other != gene) for gene in one}
        for gene, rest in rests.items():
            full = problem.n_samples * (log_det[one] - log_det[rest])
            fewer = [as_child[gene, rests[other]] for other in rest]
            as_child[gene, one] = min([full + problem.edge_cost(1) * len(rest), *fewer])
        best[one] = min(best[rest] + as_child[gene, one] for gene, rest in rests.items())
    return best[subsets[-1]]


def test_restarts_reach_optima_that_refinement_misses(draw):
    gaps = []
    for seed in range(20):
        samples = draw(1000, 9, 24, seed).samples
        problem = Problem.of(Moments(np.cov(samples.T), len(samples)))
        graphs = netdag.ges(samples, refine=True), netdag.ges(samples, restarts=20)
        costs = [problem.cost(extension_of(graph)[0], 1) for graph in graphs]
        gaps.append(np.array(costs) - least_cost(problem))
    refined, restarted = np.transpose(gaps)
    assert restarted.min() == pytest.approx(0, abs=1e-4)
    assert (restarted < 1e-4).sum() >= 19 > (refined < 1e-4).sum()


def test_restarts_obey_the_prior_and_the_limit(draw):
    for seed in range(10):
        case = draw(300, 12, 30, seed)
        prior = case.arbitrary_prior(seed)
        limit = max(3, prior.required.sum(axis=0).max())
        dag = case.fit(ges, prior, restarts=3, max_parents=limit).dag
        assert (prior.required <= dag).all() and (dag <= prior.allowed).all()
        assert dag.sum(axis=0).max() <= limit
