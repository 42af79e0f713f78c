import numpy as np
import pytest

from netdag.numerics.cells.network import CellNetwork
from netdag.simulate import simulate
from netdag.util.errors import NetdagError

LAGS = np.abs(np.subtract.outer(np.arange(20), np.arange(20)))
RING = [(node, (node + 1) % 30) for node in range(30)]


def first_block(network):
    return simulate(20, 2, network=network).precision.matrices[0]


def test_block_designs_follow_the_paper():
    assert np.linalg.inv(first_block("toeplitz")) == pytest.approx(0.3 ** (LAGS / 5))
    assert np.linalg.inv(first_block("equal")) == pytest.approx(0.7 + 0.3 * np.eye(20))
    assert first_block("ar") == pytest.approx(np.where(LAGS <= 5, 0.7**LAGS, 0))
    assert np.array_equal(first_block("star")[1:, 1:], np.eye(19))
    assert np.all(first_block("star")[0] > 0)
    assert np.linalg.eigvalsh(first_block("sbm"))[0] == pytest.approx(0.01)


@pytest.mark.parametrize("network", ["toeplitz", "equal", "star", "ar", "sbm", "independent", RING])
def test_noise_has_the_stated_covariance_among_cells(network):
    truth = simulate(21, 400, network=network, block_size=8, n_background=400)
    for values in (truth.expression, truth.test_draw()):
        noise = (values - values @ truth.coefficients) / np.sqrt(truth.noise_variance)
        white = truth.precision.whiten(np.hstack([noise, truth.background]))
        assert np.abs(white @ white.T / 800 - np.eye(21)).max() < 0.17
    assert not np.allclose(truth.expression, truth.test_draw())


def test_the_dag_follows_the_paper_and_hides_its_order():
    truth = simulate(10, 200)
    sizes = np.abs(truth.coefficients[truth.dag == 1])
    assert len(sizes) == 400
    assert (sizes.min(), sizes.max()) == pytest.approx((0.1, 1), abs=0.02)
    assert np.quantile(np.sqrt(truth.noise_variance), [0, 0.5, 1]) == pytest.approx(
        [0.1, 1.05, 2], abs=0.15
    )
    assert not np.tril(truth.dag[np.ix_(truth.order, truth.order)]).any()
    assert 100 < np.tril(truth.dag).sum() < 300


def test_a_seed_fixes_the_targets_whatever_the_background():
    plain = simulate(30, 5, seed=3).expression
    assert np.array_equal(plain, simulate(30, 5, n_background=9, seed=3).expression)
    assert not np.array_equal(plain, simulate(30, 5, seed=4).expression)


def test_edge_lists_give_the_structures():
    edges = [("c", "a"), ("a", "b"), ("c", "b")]
    truth = simulate(30, 4, dag=edges, network=RING, block_size=30)
    assert {(truth.genes[i], truth.genes[j]) for i, j in np.argwhere(truth.dag)} == set(edges)
    assert not np.tril(truth.dag[np.ix_(truth.order, truth.order)]).any()
    assert truth.network.n_links == 30
    assert all(truth.network.links[pair] for pair in RING)
    assert simulate(25, 4, network=RING, block_size=10).network.sizes.tolist() == [10, 10, 5]


@pytest.mark.parametrize(("kind", "explained"), [("independent", 0.0), ("driven", 0.5)])
def test_only_driven_background_follows_the_targets(kind, explained):
    truth = simulate(2000, 6, n_background=50, background=kind)
    squares = np.linalg.lstsq(truth.expression, truth.background)[1]
    assert 1 - squares.sum() / np.sum(truth.background**2) == pytest.approx(explained, abs=0.03)


def test_counts_have_their_depth_and_lose_weak_values_first():
    truth = simulate(300, 10, n_background=190)
    counts = truth.counts(depth=2000, dropout=0.3)
    assert np.array_equal(counts.complete, truth.counts(depth=2000).observed)
    assert counts.complete.sum(axis=1).mean() == pytest.approx(2000, rel=0.05)
    lost, kept = counts.observed != counts.complete, counts.observed > 0
    assert not counts.observed[lost].any()
    assert lost.sum() / np.count_nonzero(counts.complete) == pytest.approx(0.3, abs=0.01)
    assert counts.expected[lost].mean() < counts.expected[kept].mean() / 2
    assert np.corrcoef(np.log(counts.expected[:, 0]), truth.expression[:, 0])[0, 1] > 0.9


@pytest.mark.parametrize("network", ["toeplitz", "sbm"])
def test_anndata_holds_the_network_and_the_truth(network):
    truth = simulate(45, 5, network=network, n_background=7)
    counts = truth.counts(dropout=0.2)
    adata = truth.to_anndata(counts)
    assert adata.var_names[adata.var["target"]].tolist() == truth.genes
    assert np.array_equal(adata.obs["block"].cat.codes, truth.network.labels)
    assert CellNetwork.from_links(adata.obsp["network"]).n_links == truth.network.n_links
    assert np.array_equal(adata.X, counts.observed)
    assert np.array_equal(adata.layers["before_dropout"], counts.complete)
    assert np.array_equal(truth.to_anndata().X[:, :5], truth.expression)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": "toplitz"}, "Did you mean 'toeplitz'"),
        ({"background": "drivn"}, "Did you mean 'driven'"),
        ({"n_edges": 7}, "0 to 6 edges"),
        ({"block_size": 0}, "`block_size` at least 1"),
        ({"dag": [("a", "b"), ("b", "a")]}, "directed cycle"),
        ({"dag": RING}, "names 30 genes"),
        ({"dag": [(0, 1)], "n_edges": 1}, "leave out `n_edges`"),
        ({"network": [(0, 1, 2)]}, "list of pairs"),
        ({"network": [(0, 1)]}, "too few for a block of 10"),
    ],
)
def test_impossible_requests_are_explained(options, message):
    with pytest.raises(NetdagError, match=message):
        simulate(10, 4, **options)
