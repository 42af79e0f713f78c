import numpy as np
import pytest

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.sample import sample_blocks
from netdag.simulate import simulate
from netdag.steps.dependence.permutation import dependence_test
from netdag.util import notes


def p_value(expression, network, strata=None):
    strata = np.zeros(len(expression), dtype=np.int64) if strata is None else strata
    return dependence_test(expression, np.eye(strata.max() + 1)[strata], network, strata, 0)


def test_p_values_are_uniform_for_skewed_cells_of_unlike_types():
    strata, found = np.arange(60) // 30, []
    for seed in range(100):
        data = simulate(60, 12, network="independent", block_size=[2, 5, 10][seed % 3], seed=seed)
        values = np.exp(data.expression / data.expression.std(axis=0))
        values[strata == 1, :6] *= 10
        found.append(p_value(values, data.network, strata))
    assert np.mean(np.array(found) <= 0.05) <= 0.08
    assert 0.4 < np.mean(found) < 0.6


@pytest.mark.parametrize("design", ["toeplitz", "equal", "star", "ar", "sbm"])
@pytest.mark.parametrize("shape", [(200, 30), (100, 200)])
def test_dependence_is_found(design, shape):
    data = simulate(*shape, network=design, seed=20)
    assert p_value(data.expression, data.network) <= 0.01


def test_the_order_of_genes_and_cells_does_not_matter():
    data = simulate(120, 20, network="independent", block_size=60, seed=20)
    cells = np.random.default_rng(0).permutation(120)
    shuffled = p_value(data.expression[cells, ::-1], data.network.subset(cells))
    assert shuffled == p_value(data.expression, data.network)


@pytest.mark.parametrize("block_size", [20, 60, 120])
def test_blocks_that_are_the_strata_leave_nothing_to_test(block_size):
    data = simulate(120, 20, block_size=block_size, seed=20)
    with notes.collect() as found:
        assert p_value(data.expression, data.network, data.network.labels) == 1
    assert "nothing to compare" in found.warnings[0]


def test_no_links_or_no_varying_genes_are_no_evidence():
    data = simulate(60, 20, seed=20)
    assert p_value(data.expression, CellNetwork(np.arange(60))) == 1
    assert p_value(np.ones((60, 3)), data.network) == 1


def test_the_sample_is_bounded_and_keeps_to_the_blocks():
    labels = np.r_[np.zeros(500), np.arange(1000) // 10 + 1, np.arange(500) + 200]
    network, random = CellNetwork.from_labels(labels), np.random.default_rng(0)
    pieces = sample_blocks(network, random.random(2000), 600, 50, random)
    cells = np.concatenate(pieces)
    assert 600 <= len(set(cells)) == len(cells) < 650
    assert {len(piece) for piece in pieces} == {10, 50}
    assert all(np.ptp(labels[piece]) == 0 for piece in pieces)
