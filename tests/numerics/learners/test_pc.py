from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.PC import pc as reference_pc

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.cpdag import cpdag_of
from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import pc
from netdag.numerics.learners.pc.colliders import find_colliders
from netdag.numerics.learners.pc.separations import NEVER, Separations
from netdag.numerics.learners.problem import Problem
from netdag.util import notes


def reference_colliders(found, skeleton):
    return {
        (one, middle, other)
        for middle, row in enumerate(skeleton)
        for one, other in combinations(np.flatnonzero(row), 2)
        if not skeleton[one, other]
        and all(middle not in given for given in found.sepset[one, other])
    }


def test_agrees_with_causal_learn_unless_the_tests_contradict_each_other(draw):
    """Contradictions are the one cause of difference: causal-learn settles them by gene order."""
    identical = 0
    for seed in range(150):
        size, alpha = 5 + seed % 5, (0.01, 0.05, 0.2)[seed % 3]
        case = draw(500, size, size - 2 + seed % 7, seed)
        found = reference_pc(case.samples, alpha, show_progress=False)
        theirs, ours = found.G.graph == -1, case.fit(pc, alpha=alpha).cpdag
        skeleton = theirs | theirs.T
        assert np.array_equal(ours | ours.T, skeleton), seed

        prior = Prior.none(size)
        problem = Problem(Moments(np.corrcoef(case.samples.T), 500), prior)
        separations = Separations(problem, alpha, size, 10**6)
        separations.search(prior.allowed)
        colliders = set(map(tuple, find_colliders(skeleton, separations, prior)))
        assert colliders == reference_colliders(found, skeleton), seed

        if np.array_equal(ours, theirs):
            identical += 1
        else:
            assert not some_dag_has_exactly(colliders, skeleton), seed
    assert identical >= 100


def some_dag_has_exactly(colliders, skeleton):
    pattern = skeleton.astype(np.int8)
    for one, middle, other in colliders:
        pattern[middle, [one, other]] = 0
    try:
        dag, _ = extension_of(pattern)
    except ValueError:
        return False
    return colliders == {
        (one, middle, other)
        for middle, column in enumerate(dag.T)
        for one, other in combinations(np.flatnonzero(column), 2)
        if not skeleton[one, other]
    }


def test_exact_covariance_gives_the_true_class_with_or_without_a_true_prior(apply_meek_rules, draw):
    for seed in range(30):
        case = draw(10, 9, 13, seed)
        known = np.random.default_rng(seed).random((9, 9)) < 0.3
        true_prior = Prior(
            Prior.none(9).allowed & ~(known & (case.dag == 0)), known & (case.dag == 1)
        )
        for prior in (Prior.none(9), true_prior):
            learned = pc.learn(Problem(Moments(case.covariance, 10**16), prior), alpha=0.01)
            assert np.array_equal(learned.cpdag, cpdag_of(case.dag, prior)), seed
            assert np.array_equal(learned.cpdag, apply_meek_rules(learned.cpdag))


def test_papers_matrix_has_103_edges_and_meets_no_limit(shared_data):
    table = pd.read_csv(shared_data / "chu" / "imputed_log10_cells_x_genes.csv.gz", index_col=0)
    with notes.collect() as noted:
        learned = pc.learn(Problem.of(Moments(table.cov().to_numpy(), len(table))), alpha=0.05)
    assert learned.dag.sum() == 103
    assert not noted.warnings


@pytest.mark.parametrize(
    ("effects", "expected"),
    [
        ({(0, 1): 0.8, (1, 2): 0.8}, [[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
        ({(0, 1): 0.8, (1, 2): 0.8, (0, 2): 0.8}, [[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
        ({(0, 1): 0.8, (2, 1): 0.8}, [[0, 1, 0], [0, 0, 0], [0, 1, 0]]),
    ],
    ids=["chain", "triangle", "collider"],
)
def test_forbidding_a_pair_neither_invents_nor_hides_a_collider(exact_gram, effects, expected):
    prior = Prior.none(3)
    prior.allowed[0, 2] = prior.allowed[2, 0] = False
    assert (
        pc.learn(Problem(Moments(exact_gram(3, effects), 5000), prior)).cpdag.tolist() == expected
    )


def test_graph_without_a_consistent_extension_is_scored_by_a_dag_and_says_so():
    ring = np.roll(np.eye(4), 1, axis=1) + np.roll(np.eye(4), -1, axis=1)
    with notes.collect() as noted:
        learned = pc.learn(
            Problem.of(Moments(np.linalg.inv(np.eye(4) - 0.4 * ring), 5000)), alpha=0.05
        )
    assert np.array_equal(learned.cpdag, ring)
    assert np.array_equal(learned.dag + learned.dag.T, ring)
    assert "No DAG agrees" in noted.decisions[0]


@pytest.mark.parametrize("limit", [{"max_conditioning": 1}, {"max_tests": 1}])
def test_limit_that_leaves_an_indirect_edge_is_reported(exact_gram, limit):
    effects = {(0, middle): 0.6 for middle in (1, 2, 3)} | {
        (middle, 4): 0.6 for middle in (1, 2, 3)
    }
    for options in ({}, limit):
        with notes.collect() as noted:
            learned = pc.learn(Problem.of(Moments(exact_gram(5, effects), 10**5)), **options)
        assert (learned.dag.sum() > len(effects)) == bool(options) == bool(noted.warnings)


def test_separating_size_is_that_of_the_smallest_set(exact_gram):
    gram = exact_gram(4, {(0, 1): 0.7, (0, 2): 0.7, (1, 3): 0.7, (2, 3): 0.7})
    problem = Problem.of(Moments(gram, 10**5))
    separations = Separations(problem, 0.01, 5, 100)
    separations.search(problem.prior.allowed)
    size = separations.size
    assert (size[1, 2], size[0, 3], size[0, 1]) == (1, 2, NEVER)


def test_edge_that_the_prior_forces_into_a_cycle_is_dropped_and_reported():
    ring = np.roll(np.eye(3, dtype=bool), 1, axis=1)
    with notes.collect() as noted:
        learned = pc.learn(Problem(Moments(np.eye(3) + 1, 5000), Prior(ring, np.zeros_like(ring))))
    assert learned.cpdag.sum() == 2
    assert "left out 1 of its edges" in noted.warnings[0]
