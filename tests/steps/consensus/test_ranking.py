import numpy as np
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from netdag.numerics.cells.moments import decorrelate
from netdag.numerics.cells.precision import BlockPrecision
from netdag.simulate import simulate
from netdag.steps.consensus.ranking import filter_spectrum, magnitudes, pair_scores


def scores_of(expression, precision=None, support=0.0):
    n_cells, n_genes = expression.shape
    precision = precision or BlockPrecision.identity(n_cells)
    moments = decorrelate(expression, np.ones((n_cells, 1)), precision)[1]
    return pair_scores(moments, np.broadcast_to(support, (n_genes, n_genes)))


def upper(matrix):
    return matrix[np.triu_indices_from(matrix, k=1)]


@pytest.mark.parametrize("shape", [(200, 16), (9, 36)])
def test_filter_equals_its_matrix_formula(shape):
    n_cells, n_genes = shape
    correlation = np.corrcoef(np.random.default_rng(0).normal(size=shape).cumsum(axis=1).T)
    identity, square = np.eye(n_genes), correlation @ correlation
    edge, ceiling = (1 + (n_genes / n_cells) ** 0.5) ** 2, n_genes**0.5 / 2
    divisor = (square + edge**2 * identity) @ (identity + correlation / ceiling)
    expected = np.linalg.solve(divisor, square @ correlation)
    np.testing.assert_allclose(filter_spectrum(correlation, n_cells), expected, atol=1e-10)


def test_true_edges_of_both_signs_rank_high_and_decorrelation_helps():
    truth = simulate(300, 60, network="equal", block_size=30, seed=3)
    signs = upper(np.sign(truth.coefficients + truth.coefficients.T))
    scores = upper(scores_of(truth.expression, truth.precision))
    for sign in (-1, 1):
        assert roc_auc_score(signs[signs != -sign] == sign, scores[signs != -sign]) > 0.8
    raw = upper(scores_of(truth.expression))
    assert average_precision_score(signs != 0, scores) > average_precision_score(signs != 0, raw)


def test_a_factor_behind_all_genes_does_not_hide_modules():
    rng = np.random.default_rng(0)
    module = np.arange(200) // 10
    expression = (
        rng.normal(size=(400, 200))
        + 0.6 * rng.normal(size=(400, 20))[:, module]
        + rng.normal(size=(400, 1)) * rng.uniform(0, 1.5, 200)
    )
    together = upper(module[:, None] == module)
    assert average_precision_score(together, upper(abs(np.corrcoef(expression.T)))) < 0.4
    assert average_precision_score(together, upper(scores_of(expression))) > 0.8


def test_edge_support_raises_its_own_direction_only():
    expression = np.random.default_rng(0).normal(size=(50, 6))
    support = np.zeros((6, 6))
    support[1, 4] = 1
    plain, supported = scores_of(expression), scores_of(expression, support=support)
    np.testing.assert_allclose(plain, plain.T)
    np.testing.assert_array_equal(supported > plain, support > 0)


def test_units_and_order_of_the_genes_do_not_matter():
    rng = np.random.default_rng(1)
    expression, order = rng.normal(size=(20, 30)).cumsum(axis=1), rng.permutation(30)
    changed = scores_of(expression[:, order] * rng.lognormal(0, 2, 30) + 5)
    np.testing.assert_allclose(changed, scores_of(expression)[np.ix_(order, order)], atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_gene_that_the_covariates_explain_scores_zero():
    expression = np.random.default_rng(2).normal(size=(30, 5))
    expression[:, 2] = 0.1
    scores = scores_of(expression)
    assert scores[2].max() < 1e-12 < upper(scores).max()


@pytest.mark.parametrize(
    ("association", "expected"),
    [([1, -2], [1, 2]), ([1, -0.8], [1, 0.64]), ([1, -0.1], [1, 0.05]), ([0, 0], [0, 0])],
)
def test_negative_values_shrink_only_when_their_tail_is_lighter(association, expected):
    np.testing.assert_allclose(magnitudes(np.array(association, float)), expected)
