from itertools import product

import numpy as np
import pytest
from scipy.special import softmax

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers import spike_slab
from netdag.numerics.solvers.correlation import correlation_of
from netdag.numerics.solvers.least_squares import refit
from netdag.numerics.solvers.selection import select_parents
from netdag.numerics.solvers.spike_slab import inclusion_probabilities
from netdag.simulate import simulate


@pytest.mark.parametrize("seed", range(3))
def test_probabilities_equal_the_sum_over_all_parent_sets(monkeypatch, seed):
    """Each set's evidence is the normal density of the gene, on the cells x cells scale."""
    monkeypatch.setattr(spike_slab, "MOST_STEPS", 100_000)
    n_cells, n_genes = 40, 8
    data = simulate(n_cells, n_genes, network="independent", seed=seed)
    values = data.expression - data.expression.mean(axis=0)
    values /= np.linalg.norm(values, axis=0)
    gram, prior = values.T @ values, Prior.from_order(data.order)
    arguments = gram, n_cells, prior.allowed, prior.required, n_genes
    start = select_parents(*arguments)
    coefficients, unexplained = refit(correlation_of(gram), start, 1)
    odds = start.sum() / (prior.allowed.sum() - start.sum() + 1)

    expected = np.zeros(gram.shape)
    for gene in data.order[1:]:
        candidates = np.flatnonzero(prior.allowed[:, gene])
        slab = n_cells * np.mean(coefficients[start] ** 2) / unexplained[gene]
        sets, scores = np.array(list(product([False, True], repeat=len(candidates)))), []
        for chosen in sets:
            causes = values[:, candidates[chosen]]
            covariance = np.eye(n_cells) + slab * causes @ causes.T
            square = values[:, gene] @ np.linalg.solve(covariance, values[:, gene])
            deviance = np.linalg.slogdet(covariance)[1] + (n_cells - 1) * np.log(square)
            scores.append(chosen.sum() * np.log(odds) - deviance / 2)
        expected[candidates, gene] = softmax(scores) @ sets
    np.testing.assert_allclose(inclusion_probabilities(*arguments), expected, atol=0.02)


def test_overwhelming_evidence_does_not_overflow():
    data = simulate(50_000, 10, network="independent", seed=0)
    prior, gram = Prior.from_order(data.order), data.expression.T @ data.expression
    found = inclusion_probabilities(gram, 50_000, prior.allowed, prior.required, 10)
    np.testing.assert_array_equal(found > 0.5, data.dag)
