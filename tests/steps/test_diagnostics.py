import numpy as np
import pytest
from scipy import linalg, sparse, stats
from scipy.cluster.hierarchy import dendrogram, fcluster, linkage

from netdag.numerics.cells.network import CellNetwork
from netdag.settings.model import resolve
from netdag.simulate import simulate
from netdag.steps.cell_network.dendrogram import Dendrogram
from netdag.steps.decorrelate.step import Decorrelated, Whitened
from netdag.steps.dependence.fit import DependenceFit
from netdag.steps.dependence.step import Dependence
from netdag.steps.diagnostics.correlation import MOST_CELLS, cell_correlations
from netdag.steps.diagnostics.distance import MOST_STEPS, correlation_by_distance
from netdag.steps.diagnostics.residuals import check_residuals
from netdag.steps.diagnostics.step import _reader, _sample
from netdag.steps.diagnostics.trees import MOST_MERGES, outline
from tests.stages import measure


@pytest.fixture
def random():
    return np.random.default_rng(4)


def tree_of(n_cells, random):
    return Dendrogram(0, np.arange(n_cells), linkage(random.random((n_cells, 3)), "complete"))


def test_the_outline_is_scipys_dendrogram(random):
    tree = tree_of(50, random)
    found = outline(tree, tree.heights <= 0.6)
    theirs = dendrogram(tree.linkage, no_plot=True)
    order = np.argsort(np.array(theirs["dcoord"])[:, 1])
    assert np.allclose(found["places"] * 500, np.array(theirs["icoord"])[order][:, [0, 3]])
    assert np.allclose(np.nan_to_num(found["feet"]), np.array(theirs["dcoord"])[order][:, [0, 3]])

    sizes = np.bincount(fcluster(tree.linkage, found["level"], "distance")[theirs["leaves"]])[1:]
    assert found["n_blocks"] == len(sizes)
    merges = np.bincount(found["blocks"][found["blocks"] >= 0])
    assert sorted(merges + 1) == sorted(sizes[sizes > 1])
    lefts = [found["places"][found["blocks"] == block].min() for block in range(len(merges))]
    assert lefts == sorted(lefts)


def test_a_large_tree_keeps_its_top(random):
    tree = tree_of(900, random)
    found = outline(tree, tree.cut_by_size(40, level=False))
    assert np.array_equal(found["heights"], tree.heights[-MOST_MERGES:])
    assert found["level"] is None


def test_a_sample_holds_whole_blocks_with_their_whitened_rows(random):
    truth = simulate(4000, 5, network="equal", block_size=16, seed=1)
    measured = measure(truth.to_anndata(), resolve({"values": "as-is", "blocks": "block"}))
    fit = DependenceFit(truth.precision, truth.coefficients, truth.noise_variance, 0.0, True)
    dependence = Dependence(truth.network, "given", fit, 0.0, None)
    whitened = Whitened.of(measured, truth.precision, None)
    cells = _sample(dependence, random)
    before, after = _reader(Decorrelated(measured, dependence, whitened, None, [], False))(cells)
    assert MOST_CELLS <= len(cells) < MOST_CELLS + 16
    assert set(np.bincount(truth.network.labels[cells])) == {0, 16}
    centred = (truth.expression - truth.expression.mean(axis=0))[cells]
    precision = truth.precision.to_sparse()[cells][:, cells]
    assert np.allclose(before, centred)
    assert np.allclose(after.T @ after, centred.T @ (precision @ centred))


def test_the_correlogram_of_an_autoregression_along_a_chain(random):
    noise, places = random.normal(size=(3000, 40)), np.arange(3000)
    values = linalg.toeplitz(0.8**places, places == 0) @ noise
    links = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(3000, 3000), format="csr")
    found = correlation_by_distance(
        lambda cells: (values[cells], noise[cells]), links, np.outer(places, [3, 4]), random
    )
    steps = np.arange(MOST_STEPS) + 1
    assert np.allclose(found["before"], 0.8**steps, atol=0.03)
    assert np.allclose(found["after"], 0, atol=0.03)
    assert np.allclose(found["distances"], 5 * steps)


def test_correlations_recover_the_true_one(random):
    network = CellNetwork.from_labels(np.arange(200) // 10)
    after = random.normal(size=(200, 2000))
    before = linalg.block_diag(*[linalg.sqrtm(0.6 + 0.4 * np.eye(10))] * 20) @ after
    found = cell_correlations(before, after, network, np.zeros(200, int), random)
    means = {name: pairs["mean"] for name, pairs in found["pairs"].items()}
    assert means == pytest.approx({"before": 0.6, "after": 0, "unlinked": 0}, abs=0.02)
    first_block = found["map"][:10, :10]
    assert first_block[np.triu_indices(10, 1)].min() > 0.5
    assert np.abs(np.tril(first_block)).max() < 0.1


def test_only_linked_pairs_count_in_a_general_network(random):
    chain = CellNetwork.from_links(np.eye(30, k=1))
    noise = random.normal(size=(31, 3000))
    values = noise[1:] + noise[:-1]
    found = cell_correlations(values, values, chain, np.zeros(30, int), random)
    assert found["pairs"]["before"]["mean"] == pytest.approx(0.5, abs=0.02)
    alone = CellNetwork.from_labels(np.arange(30))
    assert cell_correlations(values, values, alone, np.zeros(30, int), random) is None


def test_residual_checks_pass_the_model_and_show_its_violations(random):
    cause, noise = random.normal(size=(2, 20_000))
    effect = np.array([[0, 1.0], [0, 0]])
    good = check_residuals(np.column_stack([cause, cause + noise]), effect)
    assert np.allclose(good["quantiles"], good["normal_quantiles"], atol=0.1)
    assert np.allclose(good["bin_means"], 0, atol=0.06)
    assert np.allclose(good["bin_spreads"], 1, atol=0.06)

    curved = check_residuals(np.column_stack([cause, cause + cause**2 + noise]), effect)
    assert curved["bin_means"][1, 0] > 0.5 > -0.3 > curved["bin_means"][1, 4]
    uneven = check_residuals(np.column_stack([cause, cause + noise * np.exp(cause / 2)]), effect)
    assert np.all(np.diff(uneven["bin_spreads"][1]) > 0)

    skewed = random.exponential(size=(500, 1))
    found = check_residuals(skewed, np.zeros((1, 1)))
    assert found["skewness"] == pytest.approx(stats.skew(skewed)[0])
    assert found["excess_kurtosis"] == pytest.approx(stats.kurtosis(skewed)[0])
