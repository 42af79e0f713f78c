import numpy as np
import pytest

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.lasso import lasso, ordered_lasso
from netdag.simulate import dag_accuracy, precision_error, simulate, strongest_edges
from netdag.steps.dependence.paper.estimate import estimate as descend
from netdag.steps.dependence.paper.estimate import solve
from netdag.steps.dependence.paper.noise import noise_variances
from netdag.util import notes


def estimate(values, network, order, seed, **options):
    return descend(values, network, noise_variances(values, network, order, seed), **options)


def centred(truth):
    return truth.expression - truth.expression.mean(axis=0)


@pytest.mark.parametrize("network", ["toeplitz", "equal", "star", "ar", "sbm"])
def test_the_objective_never_rises(network):
    truth = simulate(50, 40, network=network, block_size=12)
    _, path = solve(
        centred(truth), truth.support, noise_variances(centred(truth), truth.support, None, 0)
    )
    assert max(len(point.trace) for point in path.points) > 3
    for point in path.points:
        assert np.all(np.diff(point.trace) <= 1e-9 * abs(point.trace[0]))


def test_the_estimate_is_a_stationary_point_of_the_papers_objective():
    truth = simulate(61, 30, seed=1)
    values, network = centred(truth), CellNetwork(np.random.default_rng(0).permutation(61) // 6)
    fit = estimate(values, network, truth.order, 0, precision_penalty=0.5)
    precision, penalty = fit.precision.to_sparse().toarray(), fit.details["chosen_penalty"]
    together = network.labels[:, None] == network.labels
    assert fit.converged
    assert not precision[~together].any()

    residuals = values - values @ fit.coefficients
    covariance = residuals / fit.noise_variance @ residuals.T / 30
    objective = (
        30 * (np.trace(covariance @ precision) - np.linalg.slogdet(precision)[1])
        + 2 * 61 * penalty * np.sum(np.abs(fit.coefficients) / fit.noise_variance)
        + 0.5 * np.abs(precision).sum()
    )
    assert fit.details["objective_trace"][-1] == pytest.approx(objective)
    assert fit.details["one_iteration_objective"] > objective

    slope = np.linalg.inv(precision) - covariance
    assert np.abs(slope[together]).max() == pytest.approx(0.5 / 30, rel=0.01)
    penalties = np.where(Prior.from_order(truth.order).allowed, penalty, np.inf)
    assert lasso(values.T @ precision @ values / 61, penalties) == pytest.approx(
        fit.coefficients, abs=5e-3
    )


def test_the_chosen_penalty_has_the_least_bic():
    truth = simulate(80, 30, block_size=5)
    fit = estimate(centred(truth), truth.network, truth.order, 0, path_length=8)
    best = np.argmin(fit.details["path_bic"])
    assert fit.details["path_edges"][0] == 0
    assert fit.details["chosen_penalty"] == fit.details["path_penalty"][best]
    assert fit.details["path_edges"][best] == np.count_nonzero(fit.coefficients) > 0


def test_it_beats_the_baseline_and_its_precision_serves_the_ordered_lasso():
    scores = []
    for seed in range(20, 24):
        truth = simulate(200, 100, network="equal", seed=seed)
        values, prior = centred(truth), Prior.from_order(truth.order)
        fit = estimate(values, truth.network, truth.order, seed)
        later, baseline = (
            ordered_lasso(rows.T @ rows, 200, prior.allowed, prior.required)
            for rows in (fit.precision.whiten(values), values)
        )
        estimates = [strongest_edges(each, 143) for each in (fit.coefficients, later, baseline)]
        scores.append([dag_accuracy(each, truth.dag).jaccard for each in estimates])
    own, later, baseline = np.mean(scores, axis=0)
    assert own > max(0.5, baseline + 0.1)
    assert later > own - 0.03


def test_a_random_order_is_seeded_and_still_finds_the_precision():
    truth = simulate(100, 60, block_size=10)
    first, again, other = (
        estimate(centred(truth), truth.support, None, seed) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.coefficients, again.coefficients)
    assert not np.array_equal(first.coefficients != 0, other.coefficients != 0)
    ignored = precision_error(BlockPrecision.identity(100), truth.precision)
    assert precision_error(first.precision, truth.precision) < ignored / 5


def test_it_warns_of_oversized_blocks_and_of_too_few_rounds():
    truth = simulate(60, 10, network="equal", block_size=15)
    with notes.collect(quiet=True) as made:
        fit = estimate(centred(truth), truth.network, truth.order, 0, max_iterations=1)
    assert not fit.converged
    assert np.isfinite(fit.precision.log_det())
    assert "had not converged" in made.warnings[0]
    assert "A block has 15 cells" in made.warnings[1]


def test_it_warns_of_a_dense_general_network():
    truth = simulate(40, 8, network="sbm")
    with notes.collect(quiet=True) as made:
        estimate(centred(truth), truth.network, truth.order, 0, precision_penalty=1, path_length=3)
    assert "neighbours on average, too many for 8 target genes" in made.warnings[-1]


def test_a_path_that_a_copied_gene_cuts_short_is_reported():
    truth = simulate(60, 10, block_size=3)
    values, prior = centred(truth), Prior.from_order(truth.order)
    values[:, 0] = values[:, 1] = 10 * values[:, 0]
    with notes.collect(quiet=True) as in_descent:
        estimate(values, truth.network, truth.order, 0)
    with notes.collect(quiet=True) as in_lasso:
        ordered_lasso(values.T @ values, 60, prior.allowed, prior.required)
    assert "cut short" in in_descent.warnings[0]
    assert in_lasso.warnings == in_descent.warnings
