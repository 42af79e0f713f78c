import numpy as np
import pytest
from sklearn.linear_model import Lasso

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.graphs.prior import Prior
from netdag.simulate import simulate
from netdag.steps.dependence.paper.noise import estimate_noise, natural_lasso, scaled_lasso
from netdag.util import notes

VALUES = simulate(50, 8, network="independent").expression
ALLOWED = Prior.from_order(np.arange(8)).allowed


def reference_lasso(predictors, response, penalty):
    model = Lasso(penalty, fit_intercept=False, tol=1e-12, max_iter=10**5).fit(predictors, response)
    return np.mean((response - model.predict(predictors)) ** 2), np.abs(model.coef_).sum()


def test_the_natural_estimate_is_the_minimum_with_its_penalty():
    found, penalty = natural_lasso(VALUES.T @ VALUES / 50, 50, ALLOWED), np.sqrt(np.log(8) / 50)
    assert found[0] == pytest.approx(np.mean(VALUES[:, 0] ** 2))
    for gene in range(1, 8):
        misfit, size = reference_lasso(VALUES[:, :gene], VALUES[:, gene], penalty)
        assert found[gene] == pytest.approx(misfit + 2 * penalty * size)


def test_the_scaled_estimate_is_a_fixed_point():
    found = scaled_lasso(VALUES.T @ VALUES / 50, 50, ALLOWED)
    standardised = VALUES / np.sqrt(np.mean(VALUES**2, axis=0))
    for gene in range(1, 8):
        penalty = np.sqrt(found[gene] * 2 * np.log(8) / 50)
        misfit, _ = reference_lasso(standardised[:, :gene], VALUES[:, gene], penalty)
        assert found[gene] == pytest.approx(misfit, rel=1e-3)


@pytest.mark.parametrize("estimator", ["natural", "scaled-lasso"])
def test_estimates_approach_the_truth_with_many_blocks(estimator):
    truth = simulate(8000, 12, network="equal", block_size=4)
    allowed, random = Prior.from_order(truth.order).allowed, np.random.default_rng(0)
    found = estimate_noise(truth.expression, truth.network, allowed, estimator, random)
    assert np.median(np.abs(found / truth.noise_variance - 1)) < 0.15


def test_each_block_counts_once_however_large():
    values = np.repeat(VALUES[:5], [1, 2, 3, 4, 5], axis=0)
    network = CellNetwork(np.repeat(np.arange(5), [1, 2, 3, 4, 5]))
    found = estimate_noise(values, network, ALLOWED, "natural", np.random.default_rng(0))
    assert found == pytest.approx(
        natural_lasso(VALUES[:5].T @ VALUES[:5] / 5, 5, ALLOWED), rel=1e-5
    )


def test_a_connected_network_uses_all_cells():
    network = CellNetwork(np.zeros(50, dtype=np.int64))
    with notes.collect() as made:
        found = estimate_noise(VALUES, network, ALLOWED, "natural", np.random.default_rng(0))
    assert found == pytest.approx(natural_lasso(VALUES.T @ VALUES / 50, 50, ALLOWED), rel=1e-5)
    assert "all cells" in made.decisions[0]


@pytest.mark.parametrize(("estimator", "n_warnings"), [("natural", 1), ("scaled-lasso", 0)])
def test_only_the_natural_estimator_fails_on_huge_values_and_says_so(estimator, n_warnings):
    truth = simulate(60, 30, block_size=10)
    allowed, random = Prior.from_order(truth.order).allowed, np.random.default_rng(0)
    with notes.collect(quiet=True) as made:
        estimate_noise(1e4 * truth.expression, truth.network, allowed, estimator, random)
    assert len(made.warnings) == n_warnings
