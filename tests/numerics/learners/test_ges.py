from itertools import combinations, permutations

import numpy as np
import pytest
from causallearn.search.ScoreBased.GES import ges as reference_ges

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.cpdag import cpdag_of
from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.linked import class_in, dag_in
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ges
from netdag.numerics.learners.ges.moves import best_deletion, best_insertion
from netdag.numerics.learners.ges.reorder import reorder
from netdag.numerics.learners.ges.rules import rules_for
from netdag.numerics.learners.ges.search import Search
from netdag.numerics.learners.problem import Problem
from netdag.simulate import skeleton_accuracy
from netdag.util import notes


def test_two_phases_equal_causal_learn_and_refining_never_scores_worse(draw):
    improved = 0
    for seed in range(120):
        size, penalty = 5 + seed % 4, (0.5, 1.0, 2.0)[seed % 3]
        case = draw(200, size, size + seed % 5, seed)
        found = reference_ges(case.samples, lambda_value=penalty / 2)
        theirs = (found["G"].graph == -1).astype(np.int8)
        assert np.array_equal(case.fit(ges, penalty=penalty, refine=False).cpdag, theirs), seed
        refined = case.fit(ges, penalty=penalty).dag
        saving = case.cost(extension_of(theirs)[0], penalty) - case.cost(refined, penalty)
        assert saving > -1e-6
        improved += saving > 1e-3
    assert improved >= 10


def search_for(case, prior, turning):
    """A search in the case's own gene order."""
    size = len(case.dag)
    problem = Problem(Moments(np.corrcoef(case.samples.T), len(case.samples)), prior)
    rules = rules_for(problem, 1.0, size)._replace(turning=turning)
    return Search(rules, prior, prior.required.astype(np.int8))


@pytest.mark.parametrize("with_prior", [False, True])
def test_each_step_is_the_best_and_gains_what_it_promised(draw, with_prior):
    for seed in range(25):
        case = draw(300, 14, 30, seed)
        prior = case.arbitrary_prior(seed) if with_prior else Prior.none(14)
        search, watch = search_for(case, prior, turning=True), np.zeros(14, dtype=np.int8)
        start = case.cost(prior.required)
        while True:
            deletion, insertion = (
                max(scan(search.graph, search.rules, node, watch)[0] for node in range(14))
                for scan in (best_deletion, best_insertion)
            )
            before = search.gain
            if not search.improve():
                break
            assert search.gain - before == pytest.approx(deletion if deletion > 0 else insertion)
            assert np.array_equal(class_in(search.graph), cpdag_of(dag_in(search.graph), prior))
        assert max(deletion, insertion) < 1e-5
        assert start - case.cost(dag_in(search.graph)) == pytest.approx(search.gain)


def test_reordering_gains_what_it_reports(draw):
    total = 0
    for seed in range(20):
        case = draw(300, 12, 30, seed)
        prior = case.arbitrary_prior(seed)
        search = search_for(case, prior, turning=False)
        while search.insert():
            pass
        before = dag_in(search.graph)
        after, gain = reorder(before, search.rules, 0, search.rules.edge_cost)
        assert case.cost(before) - case.cost(after) == pytest.approx(gain, abs=1e-5)
        total += gain
    assert total > 100


def test_refining_recovers_dense_graphs_that_two_phases_miss(draw):
    cases = [draw(1000, 40, 140, seed) for seed in range(4)]
    plain, refined = (
        np.mean(
            [skeleton_accuracy(case.fit(ges, refine=on).dag, case.dag).jaccard for case in cases]
        )
        for on in (False, True)
    )
    assert refined > max(0.8, plain + 0.1)


def least_cost(case, regulators):
    """Try every order of the regulators and every set of parents."""
    sets = [
        chosen for size in range(len(regulators) + 1) for chosen in combinations(regulators, size)
    ]
    costs = {
        gene: {chosen: case.gene_cost(gene, list(chosen)) for chosen in sets if gene not in chosen}
        for gene in range(len(case.dag))
    }

    def best(gene, order):
        earlier = set(order[: order.index(gene)] if gene in order else order)
        return min(cost for chosen, cost in costs[gene].items() if earlier.issuperset(chosen))

    return min(sum(best(gene, order) for gene in costs) for order in permutations(regulators))


def test_search_among_regulators_reaches_the_exhaustive_optimum(draw):
    gaps, beats_pruning = [], 0
    for seed in range(20):
        case = draw(300, 10, 20, seed)
        regulators = [0, 1, 2, 3]
        allowed = Prior.none(10).allowed & np.isin(np.arange(10), regulators)[:, None]
        cost = case.cost(case.fit(ges, Prior(allowed, np.zeros_like(allowed)), penalty=1.0).dag)
        gaps.append(cost - least_cost(case, regulators))
        beats_pruning += cost < case.cost(case.fit(ges, penalty=1.0).dag * allowed) - 1
    assert np.quantile(gaps, 0.8) < 1e-6
    assert max(gaps) < np.log(300)
    assert beats_pruning >= 18


def test_large_clique_ends_with_a_warning():
    with notes.collect() as noted:
        learned = ges.learn(Problem.of(Moments(np.eye(16) + 1, 10**6)))
    assert learned.dag.sum() == 120
    assert "left out some moves" in noted.warnings[0]
