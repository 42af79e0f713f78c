import numpy as np
import pytest
from scipy import sparse
from sklearn.neighbors import kneighbors_graph

import netdag
from netdag.numerics.cells.network import CellNetwork
from netdag.simulate import simulate
from netdag.steps.cell_network import step
from netdag.steps.cell_network.parts import in_parts


@pytest.mark.parametrize(("preset", "limit"), [("default", 100), ("paper", 100), ("paper", 2000)])
def test_both_presets_take_a_neighbour_graph_and_doubt_it(preset, limit, monkeypatch):
    monkeypatch.setattr(step, "MOST_CELLS_IN_BLOCK", limit)
    monkeypatch.setattr(step, "LARGEST_PART", 20)
    cells = simulate(150, 20, network="independent", seed=0).to_anndata()
    cells.obsp["connectivities"] = kneighbors_graph(cells.X, 6)
    settings = {"values": "as-is", "learners": "ges", "resamples": 0}
    result = netdag.infer(cells, cell_network="connectivities", preset=preset, **settings)
    assert result.summary["cell_network_origin"] == "neighbours"
    assert result.summary["converged"] and len(result.edges) > 10
    assert result.adata.obs["block"].value_counts().max() == (20 if limit < 150 else 150)
    assert any("was cut" in note for note in result.summary["decisions"]) == (limit < 150)
    # The cells are independent, and only the published estimator believes the graph.
    assert (result.summary["n_dependent_pairs"] > 0) == (preset == "paper")


def test_a_large_network_is_cut_between_its_families():
    random = np.random.default_rng(0)
    families = random.permutation(np.repeat(np.arange(30), 10))
    links = np.equal.outer(families, families) & (random.random((300, 300)) < 0.6)
    links[random.integers(300, size=100), random.integers(300, size=100)] = True
    chain = sparse.eye_array(40, k=1)
    network = CellNetwork.from_links(sparse.block_diag([sparse.csr_array(links), chain]))
    parts = in_parts(network, too_large=50, largest=10)
    assert network.sizes.tolist() == [300, 40]
    assert np.array_equal(parts.labels, CellNetwork.from_labels(np.r_[families, [-1] * 40]).labels)
    assert (parts.links > network.links).nnz == 0
