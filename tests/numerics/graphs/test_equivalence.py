"""Graph operations against an enumeration of every DAG on the same skeleton."""

from itertools import combinations, permutations

import numpy as np
import pytest

from netdag.numerics.graphs.cpdag import cpdag_of
from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.order import topological_order
from netdag.numerics.graphs.prior import Prior


def random_dag(rng, size, density):
    order = rng.permutation(size)
    return np.triu(rng.random((size, size)) < density, 1)[np.ix_(order, order)].astype(np.int8)


def colliders(graph):
    arrows, skeleton = graph > graph.T, graph | graph.T
    return {
        (one, middle, other)
        for middle in range(len(graph))
        for one, other in combinations(np.flatnonzero(arrows[:, middle]), 2)
        if not skeleton[one, other]
    }


def dags_on(graph):
    ranks = np.array(list(permutations(range(len(graph)))))
    dags = (graph | graph.T) * (ranks[:, :, None] < ranks[:, None, :])
    return {dag.tobytes(): dag for dag in dags}.values()


def pattern_of(dag):
    pattern = dag | dag.T
    for one, middle, other in colliders(dag):
        pattern[middle, [one, other]] = 0
    return pattern


@pytest.mark.parametrize("known_share", [0, 0.1, 0.25])
def test_class_is_the_union_of_the_equivalent_dags_that_obey_the_prior(
    apply_meek_rules, known_share
):
    rng = np.random.default_rng(0)
    for _ in range(120):
        dag = random_dag(rng, 6, rng.uniform(0.3, 0.95))
        required, one_way = (dag == 1) & (rng.random((2, 6, 6)) < known_share)
        prior = Prior(Prior.none(6).allowed & ~one_way.T, required)
        obeying = [other for other in dags_on(dag) if other[required | one_way].all()]
        wanted = colliders(dag)
        union = np.any([other for other in obeying if colliders(other) == wanted], axis=0)
        assert np.array_equal(cpdag_of(dag, prior), union)
        assert np.array_equal(apply_meek_rules(pattern_of(dag), prior), union)


def test_extension_is_consistent_exactly_when_some_dag_is():
    rng = np.random.default_rng(1)
    outcomes = set()
    for _ in range(200):
        dag = random_dag(rng, 5, 0.6)
        graph = dag | (dag.T & (rng.random((5, 5)) < 0.6))
        found, consistent = extension_of(graph)
        fitting = [other for other in dags_on(graph) if (other <= graph).all()]
        assert any(np.array_equal(found, other) for other in fitting)
        assert consistent == any(colliders(other) == colliders(graph) for other in fitting)
        assert consistent == (colliders(found) == colliders(graph))
        outcomes.add(consistent)
    assert outcomes == {True, False}


def test_large_graph_survives_the_round_trip():
    cpdag = cpdag_of(random_dag(np.random.default_rng(2), 2000, 0.0015))
    dag, consistent = extension_of(cpdag)
    order = topological_order(dag)
    assert consistent
    assert np.array_equal(cpdag_of(dag), cpdag)
    assert sorted(order) == list(range(2000))
    assert not np.tril(dag[np.ix_(order, order)]).any()


@pytest.mark.parametrize("operation", [topological_order, extension_of])
def test_directed_cycle_is_refused(operation):
    with pytest.raises(ValueError, match="directed cycle"):
        operation(np.roll(np.eye(3, dtype=np.int8), 1, axis=1))


def test_prior_that_forces_a_cycle_costs_one_edge_that_is_not_required(apply_meek_rules):
    ring = np.roll(np.eye(3, dtype=bool), 1, axis=1)
    required = np.zeros_like(ring)
    required[2, 0] = True
    graph = apply_meek_rules((ring | ring.T).astype(np.int8), Prior(ring, required))
    assert graph.sum() == 2
    assert graph[2, 0]
    assert (graph <= ring).all()
