import numpy as np
import pytest
from scipy import optimize, sparse, special, stats

from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.counts.margin import fit_margin
from netdag.numerics.counts.measure import measure
from netdag.numerics.counts.posterior import posterior_cumulants
from netdag.numerics.counts.rotation import Rotated

GRID = np.linspace(-8, 8, 1601)


def log_joint(counts, log_means, spread):
    rates = np.exp(log_means[:, None] + spread * GRID)
    return stats.poisson.logpmf(counts[:, None], rates) + stats.norm.logpdf(GRID)


@pytest.mark.parametrize("spread", [0.1, 0.8, 2.0])
def test_cumulants_are_those_of_a_fine_grid(spread):
    random = np.random.default_rng(0)
    log_means = random.uniform(-5, 4, 300)
    counts = random.poisson(np.exp(log_means + spread * random.normal(size=300).clip(-2, 1.5)))
    weights = special.softmax(log_joint(counts, log_means, spread), axis=1)
    mean = weights @ GRID
    second, third, fourth = ((weights * (GRID - mean[:, None]) ** k).sum(axis=1) for k in (2, 3, 4))
    found = posterior_cumulants(counts.astype(float), log_means, spread)
    np.testing.assert_allclose(found, [mean, second, third, fourth - 3 * second**2], atol=3e-3)


def test_the_fit_is_the_maximum_that_scipy_finds():
    random = np.random.default_rng(1)
    kinds, log_sizes = np.arange(400) % 2, random.normal(0, 0.4, 400)
    counts = random.poisson(np.exp(log_sizes + 1.5 * kinds - 1 + 0.9 * random.normal(size=400)))

    def loss(point):
        log_means = log_sizes + point[0] + point[1] * kinds
        return -special.logsumexp(log_joint(counts, log_means, point[2]), axis=1).sum()

    best = optimize.minimize(loss, [-1, 1.5, 0.9]).x
    basis = column_space(np.eye(2)[kinds]).T
    margin = fit_margin(counts.astype(float), np.exp(log_sizes), log_sizes, basis)
    assert margin.converged
    assert margin.variance == pytest.approx(best[2] ** 2, rel=0.03)


def latent_of(counts, sizes, design, precision=None):
    precision = precision or BlockPrecision.identity(len(counts))
    return Rotated.of(measure(sparse.csr_array(counts), sizes, design), design, precision).latent()


@pytest.mark.parametrize("level", [0.2, 5])
@pytest.mark.parametrize("shared", [0, 0.7])
def test_the_true_covariance_is_found_at_any_depth(level, shared):
    random, n_cells = np.random.default_rng(2), 60_000
    truth = 0.6 * np.array([[1, 0.7, -0.5], [0.7, 1, -0.35], [-0.5, -0.35, 1]])
    among_cells = shared + (1 - shared) * np.eye(4)
    true = np.linalg.cholesky(among_cells) @ random.normal(size=(n_cells // 4, 4, 3))
    true = true.reshape(n_cells, 3) @ np.linalg.cholesky(truth).T
    sizes = random.lognormal(0, 0.5, n_cells)
    blocks = list(np.arange(n_cells).reshape(-1, 4))
    precision = BlockPrecision(blocks, [np.linalg.inv(among_cells)] * len(blocks))
    counts = random.poisson(level * sizes[:, None] * np.exp(true))
    latent = latent_of(counts, sizes, np.ones((n_cells, 1)), precision)
    # The rotation is linear, so with related cells and very low counts a tenth of bias remains.
    np.testing.assert_allclose(latent.covariance, truth, atol=0.07 if shared > level else 0.05)


def test_unrelated_genes_scatter_as_stated_though_types_switch_them_off():
    random, types = np.random.default_rng(3), np.arange(3000) % 3
    levels = np.where(np.arange(60) % 3 == types[:, None], 2.0, 0.02)
    counts = random.poisson(levels * random.lognormal(0, 0.6, levels.shape))
    latent = latent_of(counts, np.ones(3000), np.eye(3)[types])
    scales = np.diag(latent.covariance) + latent.noise
    scores = latent.n_samples * latent.covariance**2 / np.outer(scales, scales)
    one, other = np.triu_indices(60, 1)
    for pairs in (one % 3 == other % 3), (one % 3 != other % 3):
        assert 0.75 < scores[one[pairs], other[pairs]].mean() < 1.3
