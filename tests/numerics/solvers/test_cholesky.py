import numpy as np
import pytest

from netdag.numerics.solvers import triangular
from netdag.numerics.solvers.cholesky import SparseCholesky


@pytest.mark.parametrize("density", [0, 0.03, 1])
def test_the_sparse_factor_solves_as_numpy_does(density):
    random = np.random.default_rng(0)
    root = np.eye(60) + random.normal(0, 0.3, (60, 60)) * (random.random((60, 60)) < density)
    matrix, rows = root @ root.T + np.eye(60), random.normal(size=(60, 7))
    factor = SparseCholesky.of(matrix.copy())
    assert factor.log_det == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.solve(rows.copy()), np.linalg.solve(matrix, rows))


def test_a_hub_is_eliminated_last_and_an_indefinite_matrix_shows():
    star = 30 * np.eye(30)
    star[0, 1:] = star[1:, 0] = 1
    assert len(SparseCholesky.of(star).forward[0]) == 29
    assert SparseCholesky.of(np.array([[1.0, 2], [2, 1]])).log_det == np.inf


def test_the_routines_in_place_agree_with_numpy():
    random = np.random.default_rng(0)
    matrix, rows = np.cov(random.normal(size=(9, 50))), random.normal(size=(4, 9))
    factor, expected = np.triu(matrix).astype(np.float32), np.linalg.cholesky(matrix).T
    assert triangular.factorise(factor)
    np.testing.assert_allclose(factor, expected, atol=1e-5)
    product = triangular.divided(rows.astype(np.float32), factor)
    np.testing.assert_allclose(product, rows @ np.linalg.inv(expected), atol=1e-4)
    np.testing.assert_allclose(triangular.inverted(factor), np.linalg.inv(expected), atol=1e-4)
    found = triangular.eigenvalues(vectors := matrix.astype(np.float32))
    np.testing.assert_allclose(found, np.linalg.eigvalsh(matrix), atol=1e-5)
    np.testing.assert_allclose(vectors.T * found @ vectors, matrix, atol=1e-5)
    assert not triangular.factorise(-np.eye(3, dtype=np.float32))
