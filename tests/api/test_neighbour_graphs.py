import pytest
from sklearn.neighbors import kneighbors_graph

import netdag
from netdag.simulate import simulate


@pytest.mark.parametrize(
    ("preset", "n_cells"), [("default", 150), ("paper", 150), ("default", 600)]
)
def test_both_presets_take_a_neighbour_graph_and_doubt_it(preset, n_cells):
    cells = simulate(n_cells, 20, network="independent", seed=0).to_anndata()
    cells.obsp["connectivities"] = kneighbors_graph(cells.X, 6)
    settings = {"values": "as-is", "learners": "ges", "resamples": 0}
    result = netdag.infer(cells, cell_network="connectivities", preset=preset, **settings)
    assert result.summary["cell_network_origin"] == "neighbours"
    assert result.summary["converged"] and len(result.edges) > 10
    assert result.adata.obs["block"].value_counts().max() == n_cells
    # The cells are independent, and only the published estimator believes the graph.
    assert (result.summary["n_dependent_pairs"] > 0) == (preset == "paper")
