import shutil
import tracemalloc

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from netdag.util.errors import NetdagError

STORAGES = [np.asarray, sparse.csr_matrix, sparse.csc_matrix]


def example(storage=sparse.csr_matrix):
    rng = np.random.default_rng(0)
    values = rng.poisson(0.7, (53, 11)).astype(np.float32)
    values[20:30] = 0
    values[3, 4], values[5, 0] = np.nan, np.inf
    adata = anndata.AnnData(storage(values), layers={"thirds": storage(values.astype(float) / 3)})
    adata.obs_names = [f"cell é{number}" for number in range(53)]
    adata.var_names = ["NA", *(f"G{number}" for number in range(10))]
    adata.obs["kind"] = pd.Categorical(rng.choice(["NA", "T/NK", None], 53))
    adata.obs["day"] = pd.array(rng.choice([1, 2, None], 53), dtype="Int64")
    adata.obsp["links"] = storage(rng.poisson(0.1, (53, 53)).astype(float))
    adata.raw = adata
    return adata[:, :9].copy()


def as_array(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


@pytest.fixture
def assert_same(dense):
    def assert_same(source, adata):
        expected = {**adata.layers, "X": adata.X, "raw": adata.raw.X}
        # Newer versions of anndata list X among the layers.
        expected.pop(None, None)
        assert source.layers.keys() == expected.keys()
        for name, matrix in expected.items():
            assert_array_equal(dense(source.layers[name]), as_array(matrix))
        pd.testing.assert_frame_equal(source.obs, adata.obs, check_column_type=False)
        pd.testing.assert_frame_equal(source.layers["X"].var, adata.var, check_column_type=False)
        assert list(source.layers["raw"].var.index) == list(adata.raw.var_names)
        for key, matrix in adata.obsp.items():
            assert_array_equal(source.obsp[key]().toarray(), as_array(matrix))

    return assert_same


def stored(adata, place, folder):
    if place == "memory":
        return adata
    if place in ("h5ad", "backed"):
        adata.write_h5ad(folder / "a.h5ad", compression="gzip")
        return folder / "a.h5ad" if place == "h5ad" else anndata.read_h5ad(folder / "a.h5ad", "r")
    adata.write_zarr(folder / "a.zarr")
    if place == "zarr":
        return folder / "a.zarr"
    return shutil.make_archive(folder / "a.zarr", "zip", folder, "a.zarr")


@pytest.mark.filterwarnings("ignore:Writing zarr v2")
@pytest.mark.parametrize("place", ["memory", "h5ad", "backed", "zarr", "zip"])
@pytest.mark.parametrize("storage", STORAGES)
def test_every_storage_gives_the_same_chunks(
    storage, place, tmp_path, opened, assert_same, small_chunks
):
    adata = example(storage)
    source = opened(stored(adata, place, tmp_path))
    assert_same(source, adata)
    assert [chunk.shape[0] for chunk in source.layers["X"].chunks()] == [5] * 10 + [3]


@pytest.mark.parametrize("tile", [(7, 4), (53, 1), (1, 9)])
def test_dense_files_tiled_in_any_way(tile, tmp_path, opened, dense, small_chunks):
    adata = example(np.asarray)
    path = stored(adata, "h5ad", tmp_path)
    with h5py.File(path, "r+") as root:
        del root["X"]
        root.create_dataset("X", data=adata.X, chunks=tile)
    layer = opened(path).layers["X"]
    assert_array_equal(dense(layer), adata.X)
    assert [chunk.shape[0] for chunk in layer.chunks()] == [5] * 10 + [3]


@pytest.mark.parametrize("backed", [False, True])
@pytest.mark.parametrize("storage", STORAGES)
def test_views(storage, backed, tmp_path, opened, assert_same):
    adata = example(storage)
    view = stored(adata, "backed" if backed else "memory", tmp_path)[2:40, 1:7]
    assert_same(opened(view), adata[2:40, 1:7].copy())
    assert view.is_view


def test_untidy_sparse_input_is_tidied_but_not_changed(opened, dense):
    data, indices = np.array([1.0, 0.0, 2.0, 4.0]), np.array([2, 1, 0, 0], dtype=np.int32)
    adata = anndata.AnnData(sparse.csr_matrix((data.copy(), indices.copy(), [0, 4, 4]), (2, 3)))
    source = opened(adata, cell_type_pattern="(.)")
    assert dense(source.layers["X"]).tolist() == [[6, 0, 1], [0, 0, 0]]
    assert_array_equal(adata.X.data, data)
    assert_array_equal(adata.X.indices, indices)
    assert "cell_type" not in adata.obs


@pytest.mark.parametrize("place", ["memory", "h5ad", "backed"])
def test_no_x(place, tmp_path, opened):
    adata = example()
    adata.X = None
    assert set(opened(stored(adata, place, tmp_path)).layers) == {"thirds", "raw"}


@pytest.mark.parametrize("place", ["memory", "h5ad"])
def test_a_layer_called_raw(place, tmp_path, opened, dense):
    adata = example()
    adata.layers["raw"] = np.ones(adata.shape)
    layers = opened(stored(adata, place, tmp_path)).layers
    assert (dense(layers["layers/raw"]).shape, dense(layers["raw"]).shape) == ((53, 9), (53, 11))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["anndata_v0.7.8.h5ad", "anndata_v0.7.8.zarr.zip"])
def test_old_files_agree_with_anndata(name, shared_data, opened, assert_same):
    import zarr

    path = shared_data / "formats" / name
    if path.suffix == ".zip":
        assert_same(opened(path), anndata.read_zarr(zarr.storage.ZipStore(path)))
    else:
        assert_same(opened(path), anndata.read_h5ad(path))


@pytest.mark.filterwarnings("ignore")
def test_files_from_before_version_07(tmp_path, opened, dense):
    path, matrix = tmp_path / "old.h5ad", sparse.csr_matrix([[1.0, 0], [0, 2], [3, 4]])
    with h5py.File(path, "w") as root:
        root["obs"] = np.array([("a", 1), ("b", 0), ("c", 1)], [("index", "S1"), ("kind", "i1")])
        root["var"] = root["raw.var"] = np.array([("G1",), ("G2",)], [("index", "S2")])
        root["uns/kind_categories"] = np.array([b"B", b"T"])
        root["X"] = np.log1p(matrix.toarray())
        for part in ("data", "indices", "indptr"):
            root[f"raw.X/{part}"] = getattr(matrix, part)
        root["raw.X"].attrs.update(h5sparse_format="csr", h5sparse_shape=(3, 2))
    source, adata = opened(path), anndata.read_h5ad(path)
    assert (
        source.obs["kind"].to_dict()
        == adata.obs["kind"].to_dict()
        == dict(zip("abc", "TBT", strict=True))
    )
    assert_array_equal(dense(source.layers["raw"]), adata.raw.X.toarray())


@pytest.mark.filterwarnings("ignore")
def test_seurat_export(tmp_path, opened):
    path = stored(example(), "h5ad", tmp_path)
    names = [f"R{number}" for number in range(11)]
    with h5py.File(path, "r+") as root:
        del root["raw/var"], root["obs"]
        root["raw/var/_index"] = np.array(names, dtype="S")
        root["obs/_index"] = np.array([f"é{number}".encode() for number in range(53)])
        root["obs/cluster"] = np.arange(53) % 2
        root["obs/__categories/cluster"] = np.array([b"B", b"T"])
        root["obs/ident"] = np.arange(53) % 3
    source = opened(path)
    assert list(source.layers["raw"].var.index) == names
    assert source.obs.loc["é5"].tolist() == ["T", 2]


def test_seurat_export_in_memory(opened):
    var = pd.DataFrame({"_index": [b"CD4", b"NA"]}, index=["0", "1"])
    adata = anndata.AnnData(np.ones((2, 2)), var=var)
    adata.obs["kind"] = pd.Categorical([b"T", None])
    source = opened(adata)
    assert list(source.layers["X"].var.index) == ["CD4", "NA"]
    assert source.obs["kind"].fillna("missing").tolist() == ["T", "missing"]


@pytest.mark.parametrize("storage", STORAGES)
def test_a_pass_holds_a_small_part_of_the_file(storage, tmp_path, opened, monkeypatch):
    monkeypatch.setattr("netdag.inputs.matrices.chunks.CHUNK_ENTRIES", 1 << 15)
    monkeypatch.setattr("netdag.inputs.matrices.chunks.MEMORY_BYTES", 1 << 15)
    values = np.ones((2000, 1000))
    anndata.AnnData(storage(values)).write_h5ad(tmp_path / "big.h5ad")
    layer = opened(tmp_path / "big.h5ad").layers["X"]
    tracemalloc.start()
    total = sum(chunk.sum() for chunk in layer.chunks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == values.size
    assert peak < values.nbytes / 2


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_zarr_version_3(tmp_path, opened, assert_same):
    # Newer versions of anndata write nothing else, and have no such setting.
    choice = {"zarr_write_format": 3} if hasattr(anndata.settings, "zarr_write_format") else {}
    with anndata.settings.override(**choice):
        path = stored(example(), "zarr", tmp_path)
    assert (path / "zarr.json").exists()
    assert_same(opened(path), example())


def test_damage_that_shows_only_in_a_pass(tmp_path, opened, dense):
    path = stored(example(), "h5ad", tmp_path)
    with h5py.File(path, "r+") as root:
        offset = root["X/data"].id.get_chunk_info(0).byte_offset
        root["raw/X/indices"][7] = 99
    with path.open("r+b") as stream:
        stream.seek(offset)
        stream.write(b"\xff" * 20)
    layers = opened(path).layers
    for name in ("X", "raw"):
        with pytest.raises(NetdagError, match=r"a\.h5ad.*damaged"):
            dense(layers[name])
    assert dense(layers["thirds"]).shape == (53, 9)


@pytest.mark.filterwarnings("ignore:Writing zarr v2")
def test_zarr_with_a_lost_chunk(tmp_path, opened, dense):
    path = stored(example(), "zarr", tmp_path)
    next((path / "X" / "data").rglob("0")).unlink()
    with pytest.raises(NetdagError, match="X/data are missing"):
        dense(opened(path).layers["X"])
