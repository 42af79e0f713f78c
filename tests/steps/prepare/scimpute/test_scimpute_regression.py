import numpy as np
import pytest
from scipy.optimize import nnls

from netdag.steps.prepare.scimpute.regression import nonnegative_fit, predict_dropouts


@pytest.mark.parametrize("shape", [(2, 1), (50, 49), (400, 200), (900, 300)])
def test_fit_equals_scipy(shape):
    rng = np.random.default_rng(shape[0])
    predictors = rng.gamma(1, 1, shape)
    response = predictors @ rng.gamma(0.2, 1, shape[1]) + rng.gamma(1, 1, shape[0])
    expected = nnls(predictors, response)[0]
    np.testing.assert_allclose(nonnegative_fit(predictors, response), expected, atol=1e-6)


def test_fit_is_exact_with_duplicated_predictors():
    predictors = np.tile(np.random.default_rng(0).random((30, 5)), 2)
    weights = nonnegative_fit(predictors, predictors[:, 0])
    np.testing.assert_allclose(predictors @ weights, predictors[:, 0], atol=1e-7)


def test_predictions_equal_a_cell_by_cell_calculation():
    rng = np.random.default_rng(2)
    logged = rng.gamma(2, 1, (40, 30))
    dropouts = rng.random(logged.shape) < 0.3
    dropouts[0, 1:] = True
    expected = logged.copy()
    for cell in range(1, 40):
        trusted = ~dropouts[cell]
        near = np.argsort(np.linalg.norm(logged - logged[cell], axis=1))[1 : trusted.sum()]
        weights = nnls(logged[near][:, trusted].T, logged[cell, trusted])[0]
        expected[cell, ~trusted] = weights @ logged[near][:, ~trusted]
    np.testing.assert_allclose(predict_dropouts(logged, dropouts), expected, atol=1e-6)
