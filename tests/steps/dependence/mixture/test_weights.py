import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.stats import multivariate_normal

from netdag.simulate import simulate
from netdag.steps.dependence.mixture.batch import FOLDS, Batch, Split
from netdag.steps.dependence.mixture.components import COMPONENTS, components
from netdag.steps.dependence.mixture.weights import LEAST_IDENTITY, fit_weights, gains

NAMES = list(COMPONENTS)[:-1]


@pytest.fixture(scope="module")
def split():
    data = simulate(48, 40, network="ar", block_size=8, n_edges=0, seed=1)
    values = (data.expression / data.expression.std(axis=0)).reshape(6, 8, 40)
    return Split.of(Batch(np.arange(48).reshape(6, 8), values, np.zeros((6, 8, 8)), None, None))


def test_the_tree_is_the_chow_liu_fit(split):
    sample = split.batch.covariance()[0]
    deviations = np.sqrt(np.diag(sample))
    edges = minimum_spanning_tree(-np.abs(sample / np.outer(deviations, deviations))).toarray()
    support = (edges + edges.T + np.eye(8)) != 0
    found = dict(zip(NAMES, components(sample, None, None), strict=True))
    np.testing.assert_allclose(found["tree"][support], sample[support])
    for name in ("tree", "even_tree"):
        np.testing.assert_array_equal(np.abs(np.linalg.inv(found[name])) > 1e-9, support)
    np.testing.assert_allclose(np.abs(found["even_tree"][edges != 0]), -edges.sum() / 7)


def test_candidates_never_see_their_fold(split):
    for fold in range(FOLDS):
        rest = np.delete(split.batch.values, split.folds[fold], axis=-1)
        expected = components(rest @ rest.mT / rest.shape[-1], None, None)
        np.testing.assert_allclose(split.candidates[:, fold], expected, atol=1e-12)


def test_weights_reach_the_optimum_of_a_general_solver(split):
    def loss(weights):
        mixtures = split.fold_mixtures(weights)
        traces = np.einsum("fmii->", np.linalg.solve(mixtures, split.held_out))
        return (np.linalg.slogdet(mixtures)[1].sum() + traces) / (2 * 48 * FOLDS)

    bounds = [(LEAST_IDENTITY, None)] + [(0, None)] * 5
    reference = minimize(loss, np.full(6, 1 / 6), bounds=bounds)
    found, converged = fit_weights([split], [{"identity", "equal"}, set(NAMES)])
    assert converged
    assert not found[0][[1, 3, 4, 5]].any()
    assert loss(found[-1]) < reference.fun + 5e-4 < loss(found[0])


def test_gains_are_differences_of_normal_log_densities(split):
    covariances = split.fold_mixtures(np.full(6, 1 / 6))
    found = gains([split], [np.linalg.inv(covariances)])

    def profiled(gene, blocks):
        column = split.batch.values[..., gene]
        scale = np.vdot(column, np.linalg.solve(blocks, column[..., None])) / 48
        pairs = zip(column, blocks, strict=True)
        return sum(multivariate_normal.logpdf(cells, cov=scale * block) for cells, block in pairs)

    for gene in (0, 7, 39):
        gain = profiled(gene, covariances[gene % FOLDS]) - profiled(gene, [np.eye(8)] * 6)
        assert found[gene] == pytest.approx(gain / 48)
