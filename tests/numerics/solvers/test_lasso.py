import numpy as np
import pytest
from sklearn.linear_model import Lasso

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.lasso import dag_bic, lasso, ordered_lasso, penalty_grid
from netdag.simulate import dag_accuracy, simulate, strongest_edges
from netdag.util import notes


def centred(n_cells, n_genes, seed=0):
    truth = simulate(n_cells, n_genes, network="independent", seed=seed)
    return truth.expression - truth.expression.mean(axis=0), truth


def assert_optimal(covariance, penalties, coefficients):
    slope = covariance - covariance @ coefficients
    used = coefficients != 0
    assert np.all(np.abs(slope) <= penalties + 1e-7)
    assert np.allclose(slope[used], penalties[used] * np.sign(coefficients[used]), atol=1e-7)


@pytest.mark.parametrize(("n_cells", "n_genes"), [(80, 12), (15, 30)])
@pytest.mark.parametrize("penalty", [0.05, 0.5])
def test_agrees_with_scikit_learn(n_cells, n_genes, penalty):
    values, _ = centred(n_cells, n_genes)
    others = ~np.eye(n_genes, dtype=bool)
    found = lasso(values.T @ values / n_cells, np.where(others, penalty, np.inf))
    for gene in range(n_genes):
        model = Lasso(penalty, fit_intercept=False, tol=1e-12, max_iter=10**6)
        expected = model.fit(values[:, others[gene]], values[:, gene]).coef_
        assert found[others[gene], gene] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_is_optimal_on_a_restricted_support_from_cold_and_warm_starts(seed):
    random = np.random.default_rng(seed)
    values, _ = centred(int(random.integers(6, 40)), 25, seed)
    values[:, 1] = values[:, 0]
    values[:, 2] = values[:, 3] - values[:, 4]
    covariance = values.T @ values / len(values)
    penalties = np.where(random.random((25, 25)) < 0.3, np.inf, 10 ** random.uniform(-3, 0))
    penalties[7] = 0.0
    np.fill_diagonal(penalties, np.inf)
    with notes.collect() as made:
        cold = lasso(covariance, penalties)
        assert_optimal(covariance, penalties, cold)
        for factor in (0.2, 5):
            assert_optimal(
                covariance, factor * penalties, lasso(covariance, factor * penalties, cold)
            )
    assert not made.warnings


def test_the_grid_starts_just_where_the_dag_is_empty():
    values, truth = centred(50, 10)
    covariance, allowed = values.T @ values / 50, Prior.from_order(truth.order).allowed
    grid = penalty_grid(covariance, allowed)
    assert not lasso(covariance, np.where(allowed, grid[0], np.inf)).any()
    assert lasso(covariance, np.where(allowed, 0.999 * grid[0], np.inf)).any()
    assert grid[-1] == pytest.approx(grid[0] / 100)


def test_bic_equals_the_sum_over_separate_regressions():
    values, truth = centred(60, 8)
    expected = truth.dag.sum() * np.log(60)
    for gene in range(8):
        parents = values[:, truth.dag[:, gene] == 1]
        residual = values[:, gene] - parents @ np.linalg.lstsq(parents, values[:, gene])[0]
        expected += 60 * (np.log(2 * np.pi * np.mean(residual**2)) + 1)
    assert dag_bic(values.T @ values, truth.dag, 60) == pytest.approx(expected)


def test_ordered_lasso_recovers_the_dag_whatever_the_scale():
    values, truth = centred(2000, 20)
    prior, gram = Prior.from_order(truth.order), values.T @ values
    found = ordered_lasso(gram, 2000, prior.allowed, prior.required)
    assert not found[~prior.allowed].any()
    assert dag_accuracy(strongest_edges(found, 35), truth.dag).fdr < 0.15
    assert ordered_lasso(1e-6 * gram, 2000, prior.allowed, prior.required) == pytest.approx(found)


def test_ordered_lasso_keeps_a_required_edge_and_adds_little_to_noise():
    values = np.random.default_rng(0).standard_normal((300, 10))
    prior = Prior.from_order(np.arange(10))
    prior.required[2, 5] = True
    found = ordered_lasso(values.T @ values, 300, prior.allowed, prior.required)
    assert found[2, 5] != 0
    assert np.count_nonzero(found) <= 3
    assert np.count_nonzero(ordered_lasso(values.T @ values, 300, *[prior.required] * 2)) == 1


def test_ordered_lasso_does_not_choose_a_saturated_fit():
    values, truth = centred(10, 60)
    prior = Prior.from_order(truth.order)
    found = ordered_lasso(values.T @ values, 10, prior.allowed, prior.required)
    assert np.count_nonzero(found, axis=0).max() <= 5
