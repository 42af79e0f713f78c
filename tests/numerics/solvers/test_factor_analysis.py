import numpy as np
import pytest
from sklearn.decomposition import FactorAnalysis

from netdag.numerics.learners.held_out import gain_over_independence
from netdag.numerics.solvers.factor_analysis import factor_gain, factor_models


@pytest.fixture(scope="module")
def values():
    random = np.random.default_rng(0)
    values = random.normal(size=(2000, 3)) @ random.normal(size=(3, 15))
    values += random.normal(size=values.shape) * random.uniform(1, 3, 15)
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.mark.parametrize("count", [1, 3])
def test_the_fit_and_its_likelihood_are_scikit_learns(values, count):
    reference = FactorAnalysis(count, tol=1e-6, svd_method="lapack").fit(values)
    correlation = np.corrcoef(values.T)
    loadings, own = factor_models(correlation, [2, count])[1]
    model = loadings @ loadings.T + np.diag(own)
    np.testing.assert_allclose(model, reference.get_covariance(), atol=5e-3)
    independent = -15 * (1 + np.log(2 * np.pi)) / 2
    gain = gain_over_independence(model, correlation)
    assert gain == pytest.approx(reference.score(values) - independent, abs=1e-3)
    other = np.corrcoef(values[:100].T)
    assert factor_gain(loadings, own, other) == pytest.approx(
        gain_over_independence(model, other), abs=1e-4
    )
