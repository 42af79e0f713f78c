"""Matrices as pipelines and people write them."""

import bz2

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import zarr
from anndata.io import write_elem
from numpy.testing import assert_array_equal
from scipy import io, sparse

from netdag.util import notes
from netdag.util.errors import NetdagError

COUNTS = np.random.default_rng(0).poisson(2, (6, 4))
GENES, IDS = ["mys", "SOX2", "CD4", "NA"], [f"ENSG{number:011}" for number in range(4)]
CELLS = [f"AAACCTGAGAAAC{end}" for end in ("AA", "AC", "AG", "AT", "CA", "CC")]
VAR = pd.DataFrame({"gene_ids": IDS, "n_cells": [3, 4, 5, 6]}, GENES)
OBS = pd.DataFrame({"type": list("BTBTBT")}, CELLS)
PLAIN = {"features.tsv": "\n".join(GENES), "barcodes.tsv": "\n".join(CELLS)}
LAYOUTS = {
    "STARsolo": {"matrix.mtx": COUNTS.T, "UniqueAndMult-EM.mtx": 2 * COUNTS.T, **PLAIN},
    "velocity": {"spliced.mtx": COUNTS.T, "ambiguous.mtx": 2 * COUNTS.T, **PLAIN},
    "Parse": {
        "count_matrix.mtx": COUNTS,
        "all_genes.csv": pd.DataFrame(
            {"gene_id": IDS, "gene_name": GENES, "genome": "hg38"}
        ).to_csv(index=False),
        "cell_metadata.csv": OBS.to_csv(index_label="bc_wells"),
    },
    "kallisto": {
        "cells_x_genes.total.mtx": COUNTS,
        "cells_x_genes.mature.mtx": 2 * COUNTS,
        "cells_x_genes.genes.txt": "\n".join(IDS),
        "cells_x_genes.genes.names.txt": "\n".join(GENES),
        "cells_x_genes.barcodes.txt": "\n".join(CELLS),
    },
    "alevin-fry": {
        "quants_mat.mtx": np.c_[COUNTS // 2, COUNTS + 1, COUNTS - COUNTS // 2],
        "quants_mat_cols.txt": "\n".join(gene + end for end in ("", "-U", "-A") for gene in GENES),
        "quants_mat_rows.txt": "\n".join(CELLS),
    },
    "tables": {"X.mtx": COUNTS, "var.csv": VAR.to_csv(), "obs.csv": OBS.to_csv()},
    "no columns": {"X.mtx": COUNTS, "var.csv": VAR[[]].to_csv(), "obs.csv": OBS[[]].to_csv()},
    "no header": {
        "counts.mtx": COUNTS,
        "genes.csv": VAR.to_csv(header=False),
        "cells.csv": OBS.to_csv(header=False),
    },
    "series": {
        "matrix.mtx": COUNTS.T.astype(np.uint32),
        "genes.csv": pd.Series(GENES).to_csv(),
        "barcodes.csv": pd.Series(CELLS).to_csv(index=False),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_folders(layout, tmp_path, opened, dense, small_chunks):
    for name, content in LAYOUTS[layout].items():
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        else:
            io.mmwrite(tmp_path / name, sparse.coo_array(content))
    source = opened(tmp_path)
    assert_array_equal(dense(source.layers["X"]), COUNTS)
    assert (list(source.layers["X"].var.index), list(source.obs.index)) == (GENES, CELLS)
    if layout in ("Parse", "tables"):
        assert list(source.obs["type"]) == list(OBS["type"])
    if layout == "STARsolo":
        assert_array_equal(dense(opened(tmp_path / "UniqueAndMult-EM.mtx").layers["X"]), 2 * COUNTS)


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        (COUNTS[:4], {}),
        (sparse.coo_array(COUNTS.T @ COUNTS), {"symmetry": "symmetric"}),
        (sparse.coo_array(np.tri(4)), {"field": "pattern"}),
    ],
)
def test_other_kinds_of_matrix_market(matrix, options, tmp_path, write, opened, dense):
    io.mmwrite(tmp_path / "matrix.mtx", matrix, **options)
    write("\n".join(GENES), "genes.tsv"), write("\n".join(CELLS[:4]), "barcodes.tsv")
    assert_array_equal(dense(opened(tmp_path).layers["X"]), sparse.coo_array(matrix).toarray().T)


@pytest.mark.parametrize("level", [1, 5])
def test_bzip2_at_any_level(level, write, opened, dense):
    text = pd.DataFrame(COUNTS, CELLS, GENES).to_csv().encode()
    assert_array_equal(dense(opened(write(bz2.compress(text, level))).layers["X"]), COUNTS)


@pytest.mark.parametrize("labels", [[0, 1, 2, 0, 1, 2], list("BTBTBT")])
@pytest.mark.parametrize("corner", ["", "gene"])
def test_a_row_of_labels_below_the_header(labels, corner, write, opened, dense):
    rows = pd.DataFrame([labels, *COUNTS.T], ["cluster", *GENES], CELLS)
    source = opened(write(rows.to_csv(index_label=corner)))
    assert source.obs["cluster"].to_dict() == dict(zip(CELLS, labels, strict=True))
    assert_array_equal(dense(source.layers["X"]), COUNTS)


@pytest.mark.parametrize("transposed", [False, True])
def test_totals_of_seurat_are_no_gene(transposed, write, opened, dense):
    table = pd.DataFrame(COUNTS, CELLS, GENES).assign(nCount_RNA=COUNTS.sum(axis=1))
    source = opened(write((table.T if transposed else table).to_csv()))
    assert_array_equal(source.obs["nCount_RNA"], COUNTS.sum(axis=1))
    assert_array_equal(dense(source.layers["X"]), COUNTS)


@pytest.mark.filterwarnings("ignore")
def test_zarr_with_a_chunk_of_stored_zeros(tmp_path, opened, dense):
    data = anndata.AnnData(sparse.csr_matrix(COUNTS + 1.0))
    data.X.data[:8] = 0
    data.write_zarr(path := tmp_path / "a.zarr")
    group = zarr.open_group(path / "X", use_consolidated=False)
    group.create_array("data", data=data.X.data, chunks=(8,), overwrite=True)
    assert group["data"].nchunks_initialized == 2
    with notes.collect(quiet=True) as found:
        assert_array_equal(dense(opened(path).layers["X"]), data.X.toarray())
    assert "X/data" in found.warnings[0]


def test_the_rna_of_a_mudata_with_all_labels(tmp_path, opened, dense):
    guides = pd.DataFrame({"target": list("uvwxyz")}, CELLS)[:0:-1]
    with h5py.File(path := tmp_path / "screen.h5mu", "w") as root:
        write_elem(root, "obs", OBS[::-1])
        parts = root.create_group("mod")
        write_elem(parts, "gdo", anndata.AnnData(np.ones((5, 2)), guides))
        write_elem(parts, "rna", anndata.AnnData(sparse.csr_matrix(COUNTS), OBS[[]], VAR))
    source = opened(path)
    assert_array_equal(dense(source.layers["X"]), COUNTS)
    assert list(source.obs["type"]) == list(OBS["type"])
    assert list(source.obs["gdo:target"].fillna("")) == ["", *"vwxyz"]
    with h5py.File(path, "r+") as root:
        root.move("mod/rna", "mod/atac")
    with pytest.raises(NetdagError, match="'atac', 'gdo'"):
        opened(path)


@pytest.mark.filterwarnings("ignore")
def test_what_mudata_itself_makes(tmp_path, opened, dense):
    mudata = pytest.importorskip("mudata")
    protein = anndata.AnnData(np.ones((6, 2)), OBS[[]])
    data = mudata.MuData({"prot": protein, "GEX": anndata.AnnData(COUNTS, OBS, VAR)})
    data.write(tmp_path / "a.h5mu")
    for given in (data, tmp_path / "a.h5mu"):
        assert_array_equal(dense(opened(given).layers["X"]), COUNTS)
