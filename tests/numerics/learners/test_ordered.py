import numpy as np
import pytest

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ordered
from netdag.numerics.learners.problem import Problem
from netdag.simulate import dag_accuracy, simulate
from netdag.util import notes
from netdag.util.errors import NetdagError


def problem(n_cells=200, n_genes=40, **options):
    data = simulate(n_cells, n_genes, network="independent", seed=20, **options)
    return data, np.cov(data.expression.T) * (n_cells - 1), Prior.from_order(data.order)


def test_the_default_beats_the_lasso():
    data, gram, prior = problem()
    default, paper = (
        ordered.learn(Problem(Moments(gram, 200), prior), preset) for preset in ("default", "paper")
    )
    assert (
        dag_accuracy(default.dag, data.dag).jaccard
        > dag_accuracy(paper.dag, data.dag).jaccard + 0.1
    )
    np.testing.assert_array_equal(paper.coefficients != 0, paper.dag)
    np.testing.assert_array_equal(default.cpdag, default.dag)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_prior_overrules_the_data(preset):
    data, gram, prior = problem()
    allowed = prior.allowed & (np.abs(data.coefficients) < 0.8)
    required = np.zeros_like(allowed)
    required.flat[np.flatnonzero(allowed & (data.dag == 0))[::50]] = True
    dag = ordered.learn(
        Problem(Moments(gram, 200), Prior(allowed, required, data.order)), preset
    ).dag
    assert dag[required].all()
    assert not dag[~allowed].any()


def test_the_order_and_units_of_the_genes_do_not_matter():
    data, gram, prior = problem(80)
    random = np.random.default_rng(0)
    genes, units = random.permutation(40), random.lognormal(0, 3, 40)
    changed = (gram * np.outer(units, units))[genes][:, genes]
    dag = ordered.learn(
        Problem(Moments(changed, 80), Prior.from_order(np.argsort(genes)[data.order]))
    ).dag
    np.testing.assert_array_equal(
        dag, ordered.learn(Problem(Moments(gram, 80), prior)).dag[genes][:, genes]
    )


def test_noise_gives_next_to_no_edges():
    _, gram, prior = problem(50, 100, n_edges=0)
    assert ordered.learn(Problem(Moments(gram, 50), prior)).dag.sum() < 10


def test_a_gene_without_variance_has_no_edges():
    data, gram, prior = problem()
    gene = data.order[20]
    gram[gene] = gram[:, gene] = 0
    dag = ordered.learn(Problem(Moments(gram, 200), prior)).dag
    assert dag.any()
    assert not (dag + dag.T)[gene].any()


def test_a_limit_that_binds_is_reported(monkeypatch):
    monkeypatch.setattr(ordered, "MOST_PARENTS", 2)
    _, gram, prior = problem()
    with notes.collect() as found:
        ordered.learn(Problem(Moments(gram, 200), prior))
    assert "2 regulators" in found.warnings[0]


def test_an_order_is_needed():
    with pytest.raises(NetdagError, match="`order`"):
        ordered.learn(Problem.of(Moments(np.eye(3), 10)))
