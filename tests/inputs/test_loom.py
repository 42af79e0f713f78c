import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from netdag.util.errors import NetdagError


@pytest.mark.parametrize("tile", [None, (4, 4), (1, 70)])
def test_layers_names_and_graphs(tile, tmp_path, opened, dense, small_chunks):
    path, counts = tmp_path / "a.loom", np.random.default_rng(0).poisson(1, (7, 70))
    with h5py.File(path, "w") as root:
        root.create_dataset("matrix", data=counts, chunks=tile)
        root["layers/spliced"] = counts // 2
        root["row_attrs/Gene"] = np.array(["NA", *"ABCDEF"], dtype="S")
        root["row_attrs/Accession"] = np.array([f"ENSG{gene}" for gene in range(7)], dtype="S")
        root["col_attrs/CellID"] = np.array([f"c{cell}" for cell in range(70)], dtype="S")
        root["col_attrs/Class"] = np.array(["na&#239;ve"] * 70, dtype="S")
        root["col_attrs/Embedding"] = np.zeros((70, 2))
        for key, value in {"a": 0.0, "b": 3.0, "w": 0.5}.items():
            root[f"col_graphs/knn/{key}"] = [value]
    source = opened(path)
    assert_array_equal(dense(source.layers["X"]), counts.T)
    assert_array_equal(dense(source.layers["spliced"]), counts.T // 2)
    assert source.layers["X"].var.loc["NA", "Accession"] == "ENSG0"
    assert source.obs.loc["c69"].to_dict() == {"Class": "naïve"}
    assert dict(source.obsp["knn"]().todok()) == {(0, 3): 0.5}

    with h5py.File(path, "r+") as root:
        del root["row_attrs/Gene"], root["row_attrs/Accession"]
    with pytest.raises(NetdagError, match="no row attribute `Gene`"):
        opened(path)


def test_file_from_scenic(shared_data, opened, dense):
    source = opened(shared_data / "formats" / "scenic_expr_mat.loom")
    assert_array_equal((dense(source.layers["X"]) > 0).sum(axis=1), source.obs["nGene"])
