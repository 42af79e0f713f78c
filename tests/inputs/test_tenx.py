import gzip

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

from netdag.inputs.formats import input_files
from netdag.util.errors import NetdagError

COUNTS = np.random.default_rng(0).poisson(1, (30, 6))
CELLS = [f"AAACCTGA{number:02}-1" for number in range(30)]
IDS = [f"ENSG{number:011}" for number in range(6)]
SYMBOLS = ["NA", "CD4", "CD4", "SOX2", "CD3_ab", "TF"]
KINDS = ["Gene Expression"] * 4 + ["Antibody Capture", "Gene Expression"]
GENES = [0, 1, 2, 3, 5]


def make_folder(folder, prefix="", ids=IDS, symbols=SYMBOLS, matrix=COUNTS.T):
    with gzip.open(folder / f"{prefix}matrix.mtx.gz", "wb") as stream:
        io.mmwrite(stream, sparse.coo_array(matrix))
    features = "".join("\t".join(row) + "\n" for row in zip(ids, symbols, KINDS, strict=True))
    (folder / f"{prefix}features.tsv.gz").write_bytes(gzip.compress(features.encode()))
    (folder / f"{prefix}barcodes.tsv").write_text("\n".join(CELLS))
    return folder


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "genome"),
    [
        ("10x_mtx_v2", None),
        ("10x_mtx_v3", None),
        ("10x_v3.h5", None),
        ("10x_v2_multiple_genomes.h5", "hg19_chr21"),
    ],
)
def test_agrees_with_scanpy(name, genome, shared_data, opened, dense):
    import scanpy

    path = shared_data / "formats" / name
    if path.is_dir():
        expected = scanpy.read_10x_mtx(path, make_unique=False)
    else:
        expected = scanpy.read_10x_h5(path, genome=genome)
    source = opened(path, genome=genome)
    layer = source.layers["X"]
    assert_array_equal(dense(layer), expected.X.toarray())
    assert list(source.obs.index) == list(expected.obs_names)
    assert list(layer.var["gene_ids"].items()) == list(expected.var["gene_ids"].items())


@pytest.mark.parametrize("matrix", [COUNTS.T, COUNTS])
@pytest.mark.parametrize("prefix", ["", "GSM1_day 2_"])
def test_folder_gives_genes_only(prefix, matrix, tmp_path, opened, dense, small_chunks):
    source = opened(make_folder(tmp_path, prefix, matrix=matrix))
    layer = source.layers["X"]
    assert_array_equal(dense(layer), COUNTS[:, GENES])
    assert [chunk.shape[0] for chunk in layer.chunks()] == [10, 10, 10]
    assert list(layer.var.index) == ["NA", "CD4", "CD4", "SOX2", "TF"]
    assert list(source.obs.index) == CELLS


def test_one_of_several_samples_in_a_folder(tmp_path, opened, dense):
    make_folder(make_folder(tmp_path, "A_"), "B_", matrix=2 * COUNTS.T)
    with pytest.raises(NetdagError, match=r"'A_matrix.mtx.gz', 'B_matrix.mtx.gz'"):
        opened(tmp_path)
    chosen = tmp_path / "B_matrix.mtx.gz"
    assert_array_equal(dense(opened(chosen).layers["X"]), 2 * COUNTS[:, GENES])
    assert {file.name for file in input_files(chosen)} == {
        "B_matrix.mtx.gz",
        "B_features.tsv.gz",
        "B_barcodes.tsv",
    }


@pytest.mark.parametrize("kind", ["folder", "h5"])
def test_two_genomes_in_one_matrix(kind, tmp_path, opened, dense):
    prefixes = ["hg19_"] * 2 + ["mm10___"] * 2 + ["", "mm10___"]
    ids, symbols = np.char.add(prefixes, IDS), np.char.add(prefixes, SYMBOLS)
    ids[4] = "CD3"
    path = make_folder(tmp_path, ids=ids, symbols=symbols)
    if kind == "h5":
        path, matrix = tmp_path / "a.h5", sparse.csc_array(COUNTS.T)
        genomes = np.char.rstrip(prefixes, "_")
        features = {"id": ids, "name": symbols, "feature_type": KINDS, "genome": genomes}
        with h5py.File(path, "w") as root:
            for part in ("data", "indices", "indptr", "shape"):
                root[f"matrix/{part}"] = getattr(matrix, part)
            for key, texts in features.items():
                root[f"matrix/features/{key}"] = np.array(texts, dtype="S")
            root["matrix/barcodes"] = np.array(CELLS, dtype="S")
    with pytest.raises(NetdagError, match="Set `genome` to one of 'hg19', 'mm10'"):
        opened(path)
    with pytest.raises(NetdagError, match="Did you mean 'mm10'"):
        opened(path, genome="mm1")
    layer = opened(path, genome="mm10").layers["X"]
    assert layer.var["gene_ids"].to_dict() == {"CD4": IDS[2], "SOX2": IDS[3], "TF": IDS[5]}
    assert_array_equal(dense(layer), COUNTS[:, [2, 3, 5]])


@pytest.mark.parametrize("lost_bytes", [2, 3, 7, 100])
def test_truncated_matrix(lost_bytes, tmp_path, opened, dense):
    path = make_folder(tmp_path) / "matrix.mtx.gz"
    path.write_bytes(gzip.decompress(path.read_bytes())[:-lost_bytes])
    with pytest.raises(NetdagError, match="cut short"):
        dense(opened(tmp_path).layers["X"])


def test_names_that_do_not_fit(tmp_path, opened):
    barcodes = make_folder(tmp_path) / "barcodes.tsv"
    barcodes.write_text("\n".join(["x", *CELLS]))
    assert list(opened(tmp_path).obs.index) == CELLS
    barcodes.write_text("\n".join(CELLS[1:]))
    with pytest.raises(NetdagError, match="has 29 cells"):
        opened(tmp_path)
    barcodes.unlink()
    with pytest.raises(NetdagError, match=r"needs barcodes\.tsv"):
        opened(tmp_path)
