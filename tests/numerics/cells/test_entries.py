"""The kernels over sparse entries, against dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from netdag.inputs.values.scale import NATURAL_LOG, SCIMPUTE_LOG
from netdag.numerics.cells.entries import gene_sums
from netdag.steps.cell_network.k_means import k_means
from netdag.steps.prepare.expression import Transform


@pytest.fixture
def values():
    """Small and large counts, fractions, and an empty cell."""
    random = np.random.default_rng(0)
    counts = random.poisson(random.lognormal(0, 2, 50), (40, 50)).astype(float)
    counts[:, ::7] *= 0.37
    return counts * (np.arange(40) != 3)[:, None]


@pytest.mark.parametrize("scale", [NATURAL_LOG, SCIMPUTE_LOG])
def test_the_logs_are_numpys(values, scale):
    factors, cells = np.linspace(0.2, 3, 80), np.arange(0, 80, 2)
    logs = Transform(scale, factors).applied(cells, sparse.csr_array(values))
    expected = np.log1p(values * factors[cells, None] / scale.offset) / np.log(scale.base)
    np.testing.assert_allclose(logs.toarray(), expected, rtol=1e-12)


def test_the_sums_by_gene_are_numpys(values):
    factors, weights = np.linspace(0.2, 3, 40), np.linspace(2, 1, 40)
    expected = factors @ values, factors**2 @ values**2, (values > 0).sum(0), weights @ values
    np.testing.assert_allclose(gene_sums(sparse.csr_array(values), factors, weights), expected)


@pytest.mark.parametrize("n_clusters", [3, 16])
def test_k_means_is_the_same_on_sparse_and_dense_profiles(n_clusters):
    random = np.random.default_rng(0)
    means = random.lognormal(-1, 1, (5, 103))[random.integers(5, size=400)]
    profiles, cells = (
        (random.gamma(2, size=means.shape) * random.poisson(means)),
        np.arange(1, 400, 2),
    )
    found = k_means(sparse.csr_array(profiles, dtype=np.float32), cells, n_clusters, 0)
    assert len(set(found)) > 2
    assert np.array_equal(found, k_means(profiles, cells, n_clusters, 0))
