import numpy as np
import pytest
from scipy import optimize, stats

from netdag.numerics.cells.moments import Moments
from netdag.numerics.counts import likelihood
from netdag.numerics.counts.edge_tests import EdgeTests
from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.counts.revise import parent_statistics, revise
from netdag.numerics.graphs.paths import Edges, reaches
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ges, noisy
from netdag.numerics.learners.problem import Problem
from netdag.simulate import simulate, skeleton_accuracy


def noisy_case(n_cells, n_genes, seed):
    truth = simulate(n_cells, n_genes, n_edges=n_genes, network="independent", seed=seed)
    random = np.random.default_rng(seed)
    noise = random.uniform(0.3, 1.5, n_genes)
    values = truth.expression / truth.expression.std(axis=0)
    values = values + random.normal(size=values.shape) * np.sqrt(noise)
    return truth.dag, values, Latent(values.T @ values / n_cells - np.diag(noise), noise, n_cells)


def test_the_fit_is_the_maximum_of_the_gaussian_likelihood(monkeypatch):
    monkeypatch.setattr(likelihood, "PRIOR_CELLS", 1e-6)
    dag, values, latent = noisy_case(3000, 5, seed=4)

    def cost(point):
        coefficients = np.zeros((5, 5))
        coefficients[dag != 0] = point[5:]
        effects = np.linalg.inv(np.eye(5) - coefficients)
        covariance = effects.T * np.exp(point[:5]) @ effects + np.diag(latent.noise)
        return -2 * stats.multivariate_normal(cov=covariance).logpdf(values).sum()

    best, fitted = optimize.minimize(cost, np.zeros(10)), NoisyFit.of(latent, dag, tolerance=1e-6)
    assert fitted.cost + values.size * np.log(2 * np.pi) == pytest.approx(best.fun, abs=0.05)
    np.testing.assert_allclose(fitted.coefficients[dag != 0], best.x[5:], atol=0.02)


def test_the_tests_of_an_edge_agree_with_refitting():
    latent = Latent(0.5 ** np.abs(np.subtract.outer(*[np.arange(4.0)] * 2)), np.ones(4), 20_000)
    latent.covariance[0, 2] = latent.covariance[2, 0] = 0.31
    chain = np.eye(4, k=1, dtype=np.int8)
    fuller = chain.copy()
    fuller[0, 2] = 1
    fits = [NoisyFit.of(latent, dag, tolerance=1e-6) for dag in (chain, fuller)]
    saved = fits[0].cost - fits[1].cost
    for fitted, sign in zip(fits, (1, -1), strict=True):
        tests = EdgeTests.of(fitted, Prior.none(4), saved)
        at = list(zip(*tests.edges, strict=True)).index((0, 2))
        assert tests.values[at] ** 2 / tests.swept[at, at] == pytest.approx(sign * saved, rel=0.15)


def test_one_round_of_moves_adds_what_is_missing_and_drops_what_stood_in_for_it():
    chain = Latent(0.7 ** np.abs(np.subtract.outer(*[np.arange(3.0)] * 2)), np.full(3, 0.1), 2000)
    wrong = np.array([[0, 1, 1], [0, 0, 0], [0, 0, 0]], dtype=np.int8)
    prior, fitted = Prior.from_order(np.arange(3)), NoisyFit.of(chain, wrong)
    assert EdgeTests.of(fitted, prior, 10).moves(wrong, 10, 5)[0] == (1, 2)
    assert np.array_equal(revise(fitted, prior, 10, 5).dag, np.eye(3, k=1))


def test_products_along_the_edges_equal_those_with_the_inverse():
    truth, matrix = simulate(10, 30, seed=0), np.random.default_rng(0).normal(size=(30, 7))
    edges, effects = Edges.of(truth.dag), np.linalg.inv(np.eye(30) - truth.coefficients)
    np.testing.assert_allclose(edges.up(truth.coefficients[edges], matrix), effects @ matrix)
    np.testing.assert_allclose(edges.down(truth.coefficients[edges], matrix), effects.T @ matrix)
    assert np.array_equal(reaches(truth.dag), np.abs(effects) > 1e-12)


@pytest.mark.parametrize("largest_exact", [0, 300])
def test_indirect_links_that_noise_leaves_open_are_not_edges(monkeypatch, largest_exact):
    monkeypatch.setattr("netdag.numerics.learners.fit.LARGEST_EXACT", largest_exact)
    false = np.zeros(2)
    for seed in range(3):
        dag, values, latent = noisy_case(30_000, 25, seed)
        plain = ges.learn(Problem.of(Moments(values.T @ values, len(values))))
        found = noisy.through_noise(Problem.of(Moments.of_latent(latent)), ges.learn, 16.0, 30)
        false += [skeleton_accuracy(one.dag, dag).false_positives for one in (plain, found)]
        assert skeleton_accuracy(found.dag, dag).true_positives >= 15
    assert false[1] < false[0] / 3


def test_a_refit_of_a_large_network_makes_one_proposal_and_finds_as_much(monkeypatch):
    monkeypatch.setattr(noisy, "_LARGE", 10)
    dag, _, latent = noisy_case(30_000, 25, seed=0)
    problem, sizes = Problem.of(Moments.of_latent(latent)), []

    def learner(draft):
        sizes.append(draft.n_samples)
        return ges.learn(draft)

    first = noisy.through_noise(problem, learner, 16.0, 30)
    n_tried = len(sizes)
    again = noisy.through_noise(problem, learner, 16.0, 30, first.doublings)
    assert len(sizes) == n_tried + 1 > 3 and sizes[-1] in sizes[:n_tried]
    found = [skeleton_accuracy(one.dag, dag).jaccard for one in (first, again)]
    assert found[1] > found[0] - 0.1 > 0.5


def test_revisions_obey_the_prior_and_the_limit():
    for seed in range(8):
        random, latent = np.random.default_rng(seed), noisy_case(5000, 10, seed)[2]
        required = Prior.from_order(random.permutation(10)).allowed & np.eye(10, k=1, dtype=bool)
        prior = Prior(Prior.none(10).allowed & (random.random((10, 10)) < 0.6) | required, required)
        problem = Problem(Moments.of_latent(latent), prior)
        dag = noisy.through_noise(problem, lambda p: ges.learn(p, max_parents=2), 8.0, 2).dag
        assert dag[required].all() and not dag[~prior.allowed].any()
        assert dag.sum(axis=0).max() <= 2
        assert not np.linalg.matrix_power(dag.astype(int), 10).any()


def test_labels_without_noise_do_not_make_the_genes_look_better_measured():
    with_labels = Latent(np.eye(6), np.array([3.0, 3, 3, 0, 0, 0]), 10**6)
    assert with_labels.working_size == pytest.approx(10**6 * 0.25**0.8, rel=1e-3)


def test_the_edge_tests_predict_the_fit_after_their_moves():
    random = np.random.default_rng(0)
    truth = np.eye(6, k=1) * 0.6 + np.eye(6, k=2) * [0, 0, 0.05, 0, 0, 0.02]
    effects = np.linalg.inv(np.eye(6) - truth)
    latent = Latent(effects.T @ effects, random.uniform(0.2, 0.5, 6), 20_000)
    before = (np.eye(6, k=1) + np.eye(6, k=2) * [0, 0, 0, 0, 0, 1]).astype(np.int8)
    after = (np.eye(6, k=1) + np.eye(6, k=2) * [0, 0, 1, 0, 0, 0]).astype(np.int8)
    fitted, best = (NoisyFit.of(latent, dag, tolerance=1e-4) for dag in (before, after))
    tests = EdgeTests.of(fitted, Prior.from_order(np.arange(6)), 10)
    coefficients, variances = tests.predicted(fitted, after)
    assert np.abs(fitted.coefficients - best.coefficients)[before & after > 0].max() > 0.02
    np.testing.assert_allclose(coefficients, best.coefficients, atol=0.004)
    np.testing.assert_allclose(variances, best.noise_variance, atol=0.004)


def test_the_statistics_of_noisy_parents_follow_the_matrix_formula():
    random = np.random.default_rng(0)
    covariance, noise, parents = (
        np.cov(random.normal(size=(6, 12))),
        random.random(6),
        np.array([4, 0, 3]),
    )
    inverse = np.linalg.inv(covariance[np.ix_(parents, parents)])
    weights, own = inverse @ covariance[parents, 2], np.diag(noise[parents])
    left = covariance[2, 2] + noise[2] - weights @ covariance[parents, 2] + weights @ own @ weights
    observed = np.linalg.inv(inverse) + own
    scatter = inverse @ (left * observed + np.outer(own @ weights, own @ weights)) @ inverse
    found = parent_statistics(covariance, noise, 100, 2, parents)
    np.testing.assert_allclose(found, 100 * weights**2 / np.diag(scatter))
