import numpy as np
import pytest
from scipy.stats import matrix_normal

from netdag.numerics.cells.moments import decorrelate
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.solvers.least_squares import log_likelihood, refit


@pytest.fixture(params=range(3))
def problem(request):
    rng = np.random.default_rng(request.param)
    blocks = CellNetwork.from_labels(rng.integers(9, size=30)).blocks()
    factors = [rng.normal(size=(len(block), len(block) + 3)) for block in blocks]
    precision = BlockPrecision(blocks, [factor @ factor.T for factor in factors])
    dense = np.zeros((30, 30))
    for block, matrix in zip(blocks, precision.matrices, strict=True):
        dense[np.ix_(block, block)] = matrix
    design = np.column_stack([np.ones(30), rng.normal(size=30)])
    return rng.normal(size=(30, 4)) @ rng.normal(size=(4, 4)) + 3, design, precision, dense


def gls_mean(expression, design, dense):
    return design @ np.linalg.solve(design.T @ dense @ design, design.T @ dense @ expression)


def test_gram_is_that_of_the_generalised_least_squares_residuals(problem):
    expression, design, precision, dense = problem
    residuals = expression - gls_mean(expression, design, dense)
    _, moments = decorrelate(expression, np.hstack([design, 2 * design]), precision)
    np.testing.assert_allclose(moments.gram, residuals.T @ dense @ residuals)
    np.testing.assert_allclose(precision.to_sparse().toarray(), dense)
    assert moments.n_covariates == 2


def test_likelihood_is_the_matrix_normal_density(problem):
    expression, design, precision, dense = problem
    _, moments = decorrelate(expression, design, precision)
    coefficients, noise = refit(moments.gram, np.eye(4, k=1) + np.eye(4, k=3), 30)
    mixing = np.linalg.inv(np.eye(4) - coefficients)
    density = matrix_normal(
        gls_mean(expression, design, dense), np.linalg.inv(dense), mixing.T * noise @ mixing
    )
    assert log_likelihood(noise, 30, moments.log_det) == pytest.approx(density.logpdf(expression))


def test_only_markov_equivalent_dags_score_alike(problem):
    _, moments = decorrelate(*problem[:3])

    def score(*edges):
        dag = np.zeros((4, 4))
        dag[tuple(zip(*edges, strict=True))] = 1
        return log_likelihood(refit(moments.gram, dag, 30)[1], 30, moments.log_det)

    chain = score((0, 1), (1, 2))
    assert score((2, 1), (1, 0)) == pytest.approx(chain)
    assert score((1, 0), (1, 2)) == pytest.approx(chain)
    assert score((0, 1), (2, 1)) != pytest.approx(chain)


def test_a_network_keeps_its_links_only_when_a_block_is_incomplete():
    path = CellNetwork.from_links(np.eye(4, k=1))
    assert (path.n_links, list(path.labels)) == (3, [0, 0, 0, 0])
    assert not path.support(np.arange(4))[0, 2]
    pairs = path.subset(np.array([0, 1, 3]))
    assert (pairs.links, list(pairs.labels)) == (None, [0, 0, 1])
