import numpy as np
import pytest

from netdag.numerics.cells.precision import BlockPrecision
from netdag.simulate import dag_accuracy, precision_error, simulate, strongest_edges
from netdag.simulate.study.kglasso import factor_in_order, kglasso


def test_the_factor_of_the_true_precision_is_the_true_model():
    truth = simulate(5, 12)
    contrasts = np.eye(12) - truth.coefficients
    gene_precision = contrasts / truth.noise_variance @ contrasts.T
    coefficients, noise_variance = factor_in_order(gene_precision, truth.order)
    assert coefficients == pytest.approx(truth.coefficients, abs=1e-9)
    assert noise_variance == pytest.approx(truth.noise_variance)


def test_it_recovers_both_networks():
    truth = simulate(200, 60, block_size=5)
    coefficients, _, precision = kglasso(truth.expression, truth.support, truth.order, 0.01)
    assert dag_accuracy(strongest_edges(coefficients, 80), truth.dag).fdr < 0.3
    ignored = precision_error(BlockPrecision.identity(200), truth.precision)
    assert precision_error(precision, truth.precision) < ignored / 5
