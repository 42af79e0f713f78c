import numpy as np
import pytest
from sklearn.covariance import graphical_lasso as reference

from netdag.numerics.solvers.graphical_lasso import graphical_lasso, resume_graphical_lasso
from netdag.simulate import simulate
from netdag.util import notes
from netdag.util.errors import NetdagError


def sample_covariance(n_cells, n_genes, network="equal", seed=0):
    truth = simulate(
        n_cells, 2, network=network, block_size=n_cells, n_background=n_genes, seed=seed
    )
    return truth.background @ truth.background.T / n_genes


def random_support(size, density, seed):
    upper = np.triu(np.random.default_rng(seed).random((size, size)) < density)
    return upper | upper.T | np.eye(size, dtype=bool)


def assert_optimal(covariance, penalty, support, precision):
    assert np.array_equal(precision, precision.T)
    assert np.linalg.eigvalsh(precision)[0] > 0
    assert not precision[~support].any()
    slope, used = np.linalg.inv(precision) - covariance, precision != 0
    assert np.all(np.abs(slope[support]) <= penalty + 1e-6)
    assert np.allclose(slope[used], penalty * np.sign(precision[used]), atol=1e-6)


@pytest.mark.parametrize("penalty", [0.001, 0.05, 0.3])
def test_agrees_with_scikit_learn(penalty):
    covariance = sample_covariance(12, 60, "toeplitz")
    shifted = covariance + penalty * np.eye(12)
    _, expected = reference(shifted, penalty, tol=1e-9, enet_tol=1e-12, max_iter=2000)
    found = graphical_lasso(covariance, penalty)
    assert found == pytest.approx(expected, abs=1e-4)
    assert np.array_equal(found == 0, expected == 0)


@pytest.mark.parametrize("density", [0.0, 0.1, 0.5, 1.0])
@pytest.mark.parametrize(("n_genes", "penalty"), [(200, 0), (200, 0.1), (51, 2e-4), (10, 1e-3)])
def test_is_optimal_on_a_support_even_when_the_covariance_is_singular(density, n_genes, penalty):
    covariance, support = sample_covariance(40, n_genes), random_support(40, density, 1)
    assert_optimal(
        covariance, penalty, support, graphical_lasso(covariance, penalty, support, 1e-10)
    )


def test_recovers_a_large_sparse_precision_from_its_inverse():
    ring = [(cell, (cell + step) % 500) for cell in range(500) for step in (1, 7)]
    truth = simulate(500, 2, network=ring, block_size=500).precision.matrices[0]
    found = graphical_lasso(np.linalg.inv(truth), 0.0, truth != 0)
    assert np.abs(found - truth).max() < 1e-3


def test_a_stack_equals_its_blocks_one_by_one():
    covariances = np.array([sample_covariance(8, 30, seed=seed) for seed in range(3)])
    supports = np.array([random_support(8, 0.5, seed) for seed in range(3)])
    expected = [
        graphical_lasso(one, 0.01, mask) for one, mask in zip(covariances, supports, strict=True)
    ]
    assert np.array_equal(graphical_lasso(covariances, 0.01, supports), expected)


def test_a_start_far_from_the_solution_does_no_harm():
    support = random_support(20, 0.4, 0)
    start = resume_graphical_lasso(None, 50 * sample_covariance(20, 15, seed=1), 0.5, support)
    covariance = sample_covariance(20, 15)
    found = resume_graphical_lasso(start, covariance, 0.01, support, 1e-9)
    assert_optimal(covariance, 0.01, support, found.precision)


def test_a_singular_covariance_needs_a_penalty():
    with pytest.raises(NetdagError, match="block of 10 cells is too close to singular"):
        graphical_lasso(sample_covariance(10, 4), 0.0)


def test_says_when_it_does_not_converge():
    with notes.collect(quiet=True) as made:
        graphical_lasso(sample_covariance(4, 30), 0.01, tolerance=-1.0)
    assert "did not converge" in made.warnings[0]
