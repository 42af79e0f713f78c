import numpy as np
import pytest

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.correlation import correlation_of
from netdag.numerics.solvers.selection import flip_effects, select_parents
from netdag.simulate import simulate


def problem(n_cells, n_genes, seed):
    data = simulate(n_cells, n_genes, network="independent", seed=seed)
    return data.expression, data.expression.T @ data.expression, Prior.from_order(data.order)


@pytest.mark.parametrize("ridge", [0.0, 0.3])
def test_flip_effects_equal_two_separate_fits(ridge):
    correlation, candidates = correlation_of(problem(40, 9, 0)[1]), np.array([8, 1, 2, 4, 5, 7])

    def fit(chosen):
        parents = candidates[chosen]
        among = correlation[np.ix_(parents, parents)] + ridge * np.eye(len(parents))
        linked = correlation[parents, 3]
        return np.array([1 - linked @ np.linalg.solve(among, linked), np.linalg.det(among)])

    chosen = np.array([True, False, True, True, False, False])
    expected = [fit(chosen ^ flip) / fit(chosen) for flip in np.eye(6, dtype=bool)]
    found = flip_effects(correlation, 3, candidates, chosen, ridge)
    np.testing.assert_allclose(np.transpose(found), expected)


@pytest.mark.parametrize("seed", range(5))
def test_no_single_change_improves_the_selection(seed):
    values, gram, prior = problem(60, 12, seed)
    parents = select_parents(gram, 60, prior.allowed, prior.required, 12)

    def cost(gene, chosen):
        column, causes = values[:, gene], values[:, chosen]
        residual = column - causes @ np.linalg.lstsq(causes, column)[0]
        return 60 * np.log(residual @ residual) + chosen.sum() * np.log(60 * 12)

    assert not (parents & ~prior.allowed).any()
    for source, gene in np.argwhere(prior.allowed):
        changed = parents[:, gene] ^ (np.arange(12) == source)
        assert cost(gene, changed) > cost(gene, parents[:, gene])


def test_the_limit_holds_and_a_copy_is_no_parent():
    values, _, _ = problem(200, 12, 0)
    values[:, 11] = values[:, 0]
    prior = Prior.from_order(np.arange(12))
    parents = select_parents(values.T @ values, 200, prior.allowed, prior.required, 2)
    assert parents.sum(axis=0).max() == 2
    assert not parents[0, 11]
