import numpy as np
import pytest
from scipy import optimize, special, stats

from netdag.steps.prepare.scimpute import mixture
from netdag.steps.prepare.scimpute.scale import ZERO


def slow_em(values, n_steps):
    """One gene, every cell on its own, with scipy's densities and root finder."""
    seen = values[values > ZERO]
    share, shape, rate, mean, spread = np.mean(values == ZERO), 0.5, 1, seen.mean(), seen.std()
    for _ in range(n_steps):
        gamma = share * stats.gamma.pdf(values, shape, scale=1 / rate)
        dropped = gamma / (gamma + (1 - share) * stats.norm.pdf(values, mean, spread))
        share, low = dropped.mean(), np.average(values, weights=dropped)
        gap = np.log(low) - np.average(np.log(values), weights=dropped)

        def excess(shape, gap=gap):
            return np.log(shape) - special.digamma(shape) - gap

        shape = 20 if excess(20) > 0 else optimize.brentq(excess, 1e-3, 20)
        rate, mean = shape / low, np.average(values, weights=1 - dropped)
        spread = np.sqrt(np.average((values - mean) ** 2, weights=1 - dropped))
    return share, shape, rate, mean, spread


@pytest.mark.parametrize("n_steps", [1, 8])
def test_em_equals_a_gene_by_gene_calculation(monkeypatch, n_steps):
    monkeypatch.setattr(mixture, "MOST_ITERATIONS", n_steps)
    monkeypatch.setattr(mixture, "TOLERANCE", -1)
    rng = np.random.default_rng(0)
    logged = np.abs(rng.normal(np.linspace(1, 4, 12), 0.5, (150, 12))) + ZERO
    logged[:20, ::2] = ZERO + rng.gamma(1, 0.2, (20, 6))
    logged[rng.random(logged.shape) < np.linspace(0.6, 0.1, 12)] = ZERO
    fit = mixture.fit_mixture(logged)
    found = np.column_stack([fit.share, fit.shape, fit.rate, fit.mean, fit.spread])
    np.testing.assert_allclose(found, [slow_em(gene, n_steps) for gene in logged.T], rtol=1e-6)


def test_finds_planted_dropouts():
    rng = np.random.default_rng(1)
    planted = rng.random((400, 3)) < [0, 0.2, 0.7]
    logged = np.where(planted, ZERO, rng.normal(3, 0.3, planted.shape))
    fit = mixture.fit_mixture(logged)
    assert fit.usable.all()
    np.testing.assert_allclose(fit.mean, 3, atol=0.1)
    np.testing.assert_array_equal(fit.dropouts(logged, np.arange(3)), planted)


@pytest.mark.filterwarnings("error")
def test_leaves_out_empty_constant_and_faint_genes():
    logged = np.full((30, 5), ZERO)
    logged[0, 1] = 2
    logged[:, 2] = 2
    logged[:20, 3] = np.linspace(0.1, 0.2, 20)
    logged[:20, 4] = np.linspace(2, 3, 20)
    assert mixture.fit_mixture(logged).usable.tolist() == [False, False, False, False, True]
