import anndata
import numpy as np
import pytest
from matplotlib.figure import Figure

import netdag
from netdag.output.attach import _keys


def test_scanpy_plots_the_activity_of_cells_in_any_order(with_regulons, transcriptome, tmp_path):
    import scanpy

    cells = transcriptome[::-2, ::-1].copy()
    cells.obs_names = ["stranger", *cells.obs_names[1:]]
    assert with_regulons.add_to(cells) is None
    cells.write_h5ad(tmp_path / "cells.h5ad")
    cells = anndata.read_h5ad(tmp_path / "cells.h5ad")

    expected = with_regulons.activity.reindex(cells.obs_names)
    np.testing.assert_array_equal(cells.obsm["netdag_activity"], expected)
    axis = scanpy.pl.umap(cells, color="PAX5_activity", ax=Figure().subplots(), show=False)
    drawn = np.ma.filled(axis.collections[0].get_array(), np.nan)
    np.testing.assert_allclose(np.sort(drawn), np.sort(expected["PAX5"]))

    edges, weights = with_regulons.edges, cells.varp["netdag_weights"].toarray()
    places = tuple(cells.var_names.get_indexer(edges[end]) for end in ("source", "target"))
    np.testing.assert_allclose(weights[places], edges["weight"], rtol=1e-6)
    assert np.count_nonzero(weights) == len(edges) + (~edges["directed"]).sum()
    assert cells.uns["netdag"]["params"]["preset"] == "regulons"
    assert cells.uns["netdag"]["edges"]["target"].tolist() == edges["target"].tolist()


def test_genes_match_by_their_symbols_and_a_second_call_replaces_the_first(
    with_regulons, transcriptome
):
    cells = transcriptome.copy()
    cells.var = cells.var.rename_axis("gene_symbols").reset_index()
    cells.var_names = [f"ENSG{number:011}" for number in range(cells.n_vars)]
    with_regulons.add_to(cells)
    assert cells.varp["netdag_weights"].nnz >= len(with_regulons.edges)
    again = with_regulons.add_to(cells, regulons=["MYC"], copy=True)
    programs = [f"{name}_activity" for name in with_regulons.program_activity]
    assert list(again.obs) == ["kind", "MYC_activity", *programs] and "PAX5_activity" in cells.obs


def test_mistakes_are_named_and_change_nothing(with_regulons, transcriptome):
    cells = transcriptome.copy()
    with pytest.raises(netdag.NetdagError, match="Did you mean 'PAX5'"):
        with_regulons.add_to(cells, regulons=["pax5"])
    cells.obs["MYC_activity"] = 1
    with pytest.raises(netdag.NetdagError, match="already has 'MYC_activity'"):
        with_regulons.add_to(cells)
    cells.obs_names = "other " + cells.obs_names
    with pytest.raises(netdag.NetdagError, match="None of these cells"):
        with_regulons.add_to(cells, key="other")
    assert not cells.uns and not cells.varp and list(cells.obs) == ["kind", "MYC_activity"]


def test_two_names_never_share_a_key():
    keys = _keys(["a/b", "a_b", "a_b_2", "c/d", "P1", "P1"])
    assert keys == ["a_b_3", "a_b", "a_b_2", "c_d", "P1", "P1_2"]
