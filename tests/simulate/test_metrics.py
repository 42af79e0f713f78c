import numpy as np
import pytest
from scipy.stats import matrix_normal

from netdag.numerics.cells.precision import BlockPrecision
from netdag.simulate import (
    Accuracy,
    cpdag_accuracy,
    dag_accuracy,
    held_out_log_likelihood,
    precision_error,
    roc,
    simulate,
    skeleton_accuracy,
    strongest_edges,
)


def graph(*edges):
    adjacency = np.zeros((4, 4))
    for source, target, *weight in edges:
        adjacency[source, target] = weight[0] if weight else 1
    return adjacency


CHAIN = graph((0, 1), (1, 2), (2, 3))


def test_pairs_are_counted_by_kind():
    estimate = graph((0, 1), (2, 1), (0, 3))
    found = dag_accuracy(estimate, CHAIN)
    assert found == Accuracy(true_positives=1, misdirected=1, false_positives=1, false_negatives=1)
    assert (found.edges, found.shd, found.fdr, found.jaccard) == (3, 3, 2 / 3, 1 / 5)
    assert skeleton_accuracy(estimate, CHAIN) == Accuracy(2, 0, 1, 1)
    assert cpdag_accuracy(CHAIN + CHAIN.T, CHAIN) == Accuracy(3, 0, 0, 0)
    assert cpdag_accuracy(CHAIN, CHAIN) == Accuracy(0, 3, 0, 0)


def test_empty_graphs_agree():
    found = dag_accuracy(graph(), graph())
    assert (found.jaccard, found.fdr) == (1, 0)


def test_thresholds_go_by_magnitude():
    weights = graph((0, 1, -0.9), (0, 2, 0.5), (1, 2, 0.2))
    assert np.array_equal(strongest_edges(weights, 2), graph((0, 1, -0.9), (0, 2, 0.5)))
    assert np.array_equal(roc(weights, CHAIN, [0, 0.3, 0.6, 1]), [[1, 1, 0, 0], [2, 1, 1, 0]])


def test_the_precision_error_ignores_scale():
    truth = simulate(6, 2, network="equal", block_size=3).precision
    scaled = BlockPrecision(truth.blocks, [7 * matrix for matrix in truth.matrices])
    assert precision_error(scaled, truth) == pytest.approx(0)
    expected = np.mean((truth.matrices[0] - np.eye(3)) ** 2)
    assert precision_error(BlockPrecision.identity(6), truth) == pytest.approx(expected)


def test_the_log_likelihood_is_the_matrix_normal_density():
    truth = simulate(14, 6, network="star", block_size=5)
    effects = np.linalg.inv(np.eye(6) - truth.coefficients)
    density = matrix_normal(
        rowcov=np.linalg.inv(truth.precision.to_sparse().toarray()),
        colcov=effects.T * truth.noise_variance @ effects,
    )
    test = truth.test_draw()
    found = held_out_log_likelihood(test, truth.coefficients, truth.noise_variance, truth.precision)
    assert found == pytest.approx(density.logpdf(test))
