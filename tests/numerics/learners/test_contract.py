"""What holds for every learner that needs no order."""

import inspect

import numpy as np
import pytest

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.cpdag import cpdag_of
from netdag.numerics.graphs.order import topological_order
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ccdr, ges, pc
from netdag.numerics.learners.problem import Problem
from netdag.settings.learners import LEARNERS
from netdag.util import notes

every_learner = pytest.mark.parametrize("learner", [ges, pc, ccdr], ids=["ges", "pc", "ccdr"])


def assert_valid(learned, prior):
    cpdag, dag = learned.cpdag, learned.dag
    topological_order(dag)
    assert (cpdag <= prior.allowed).all()
    assert (cpdag > cpdag.T)[prior.required].all()
    assert (dag <= cpdag).all()
    assert np.array_equal(dag | dag.T, cpdag | cpdag.T)
    assert (cpdag > cpdag.T)[learned.by_prior].all()


@every_learner
def test_options_are_the_settings_with_their_defaults(learner):
    name = learner.__name__.rpartition(".")[2]
    options = list(inspect.signature(learner.learn).parameters.values())[1:]
    assert {f"{name}_{one.name}": one.default for one in options} == LEARNERS[name]().model_dump()


@every_learner
def test_any_prior_is_obeyed_without_a_cycle(draw, learner):
    for seed in range(100):
        case = draw(300, 12, 24, seed)
        prior = case.arbitrary_prior(seed)
        assert_valid(case.fit(learner, prior), prior)


@every_learner
def test_gene_order_and_scale_do_not_matter(draw, learner):
    for seed in range(12):
        case, rng = draw(150, 30, 70, seed), np.random.default_rng(seed)
        prior = case.arbitrary_prior(seed) if seed % 2 else Prior.none(30)
        first = case.fit(learner, prior)
        order = rng.permutation(30)
        both = np.ix_(order, order)
        case.samples = case.samples[:, order] * 10 ** rng.uniform(-6, 6, 30)
        second = case.fit(learner, Prior(prior.allowed[both], prior.required[both]))
        for part in ("cpdag", "dag", "by_prior"):
            assert np.array_equal(getattr(first, part)[both], getattr(second, part))


@every_learner
def test_only_arrows_that_rest_on_the_prior_say_so(exact_gram, learner):
    gram = exact_gram(6, {(0, 1): 0.7, (1, 2): 0.3, (3, 5): 0.7, (4, 5): 0.7})
    prior = Prior.none(6)
    prior.allowed[1, 0] = prior.allowed[5, 3] = prior.allowed[5, 4] = False
    learned = learner.learn(Problem(Moments(gram, 2000), prior))
    assert np.argwhere(learned.cpdag).tolist() == [[0, 1], [1, 2], [3, 5], [4, 5]]
    assert np.argwhere(learned.by_prior).tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize("learner", [ges, ccdr])
def test_result_is_the_class_of_its_dag(draw, learner):
    learned = draw(300, 25, 40, 0).fit(learner)
    assert np.array_equal(learned.cpdag, cpdag_of(learned.dag))
    assert not learned.by_prior.any()


@every_learner
def test_defaults_stay_sparse_on_wide_noise_and_are_announced(draw, learner):
    with notes.collect() as noted:
        learned = draw(60, 400, 0, 0).fit(learner)
    assert learned.dag.sum() < (120 if learner is pc else 25)
    assert "400 genes" in noted.decisions[0]
    assert not noted.warnings


@every_learner
@pytest.mark.parametrize("n_cells", [4, 8, 200, 20_000])
def test_constant_copied_and_collinear_genes_do_no_harm(draw, learner, n_cells):
    for seed in range(5):
        case = draw(n_cells, 12, 20, seed)
        case.samples[:, 0] = 0
        case.samples[:, 1] = case.samples[:, 2]
        case.samples[:, 3] = case.samples[:, 4] - case.samples[:, 5]
        with notes.collect() as noted:
            learned = case.fit(learner)
        assert_valid(learned, Prior.none(12))
        assert not (learned.cpdag | learned.cpdag.T)[0].any()
        assert learner is not ges or not any("converge" in text for text in noted.warnings)


@every_learner
def test_one_gene_has_no_edge(learner):
    assert learner.learn(Problem.of(Moments(np.eye(1), 50))).cpdag.tolist() == [[0]]


@pytest.mark.parametrize("learner", [ges, ccdr])
def test_parent_limit_holds_and_is_reported_when_it_binds(exact_gram, learner):
    gram = exact_gram(5, {(source, 4): 0.7 for source in range(4)})
    prior = Prior.from_order(np.arange(5))
    for limit in (2, 5):
        with notes.collect() as noted:
            learned = learner.learn(Problem(Moments(gram, 2000), prior), max_parents=limit)
        assert learned.dag.sum(axis=0).max() == min(limit, 4)
        assert any("_max_parents" in text for text in noted.warnings) == (limit == 2)
