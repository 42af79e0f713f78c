import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

from netdag.util import notes

VALUES = np.arange(1.0, 16).reshape(3, 5)
GENES = ["CD4", "ERCC1", "SOX2"]


def cells(names, **columns):
    return anndata.AnnData(VALUES, var=pd.DataFrame(columns, index=names))


def folder(path, *columns):
    io.mmwrite(path / "matrix.mtx", sparse.coo_array(VALUES.T))
    pd.DataFrame(columns).T.to_csv(path / "features.tsv", sep="\t", header=False, index=False)
    (path / "barcodes.tsv").write_text("a\nb\nc\n")
    return path


@pytest.mark.parametrize(
    "data",
    [
        cells(["CD4", "A", "CD4-1", *GENES[1:]], feature_types=["ADT", "Custom", *["GEX"] * 3]),
        cells(["S1", "S2", *GENES], feature_biotype=["spike-in"] * 2 + ["gene"] * 3),
        cells(["ERCC-00002", "CD3_TotalSeqB", *GENES], feature_type=["protein_coding"] * 5),
        cells(["HTO_A", "STAT1_sgRNA2", *GENES]),
        cells(["Hashtag1", "chr1:100-900", *GENES]),
    ],
)
def test_only_genes_are_read(data, opened, dense, tmp_path):
    data.write_h5ad(tmp_path / "a.h5ad")
    pd.concat([data.var, data.to_df().T.add_prefix("c")], axis=1).to_csv(tmp_path / "a.csv")
    for given in (data, tmp_path / "a.h5ad", tmp_path / "a.csv"):
        layer = opened(given, ["CD4"], genes_in="rows").layers["X"]
        assert list(layer.var.index) == GENES
        assert_array_equal(dense(layer), VALUES[:, 2:])


def test_raw_takes_the_types_that_were_noted_later(opened):
    data = cells(["A", "B", *GENES])
    data.raw = data.copy()
    data.var["feature_types"] = ["Antibody Capture"] * 2 + ["Gene Expression"] * 3
    assert list(opened(data).layers["raw"].var.index) == GENES


def test_a_listed_antibody_stays_with_a_warning(opened):
    with notes.collect(quiet=True) as found:
        layer = opened(cells(["HTO1", "CD3_ADT", *GENES]), ["cd3-adt"]).layers["X"]
    assert list(layer.var.index) == ["CD3_ADT", *GENES]
    assert "'antibodies'" in found.warnings[0]


def test_antibodies_alone_are_named(opened, tmp_path):
    with notes.collect(quiet=True) as found:
        opened(folder(tmp_path, list("ABCDE"), list("ABCDE"), ["Antibody Capture"] * 5))
    assert "'Antibody Capture'" in found.warnings[0]


@pytest.mark.parametrize("kind", ["folder", "column", "names"])
def test_genomes_with_any_ids(kind, opened, dense, tmp_path):
    first = "TAIR10" if kind == "folder" else "GRCh38"
    prefixes = [f"{first}_"] * 2 + ["dm6____"] * 3
    names = list(np.char.add(prefixes, ["A", "B", *GENES]))
    data = cells(names, **({"genome": np.char.rstrip(prefixes, "_")} if kind == "column" else {}))
    if kind == "folder":
        data = folder(tmp_path, np.char.add(prefixes, list("vwxyz")), names)
    with notes.collect(quiet=True) as found:
        layer = opened(data, genome="dm6").layers["X"]
        assert list(layer.var.index) == GENES and not found.warnings
        assert_array_equal(dense(layer), VALUES[:, 2:])
        opened(data), opened(data, genome="dm5")
    assert f"one of {first!r}, 'dm6'" in found.warnings[0]
    assert "Did you mean 'dm6'" in found.warnings[1]


def test_a_genome_that_the_data_do_not_name(opened):
    with notes.collect(quiet=True) as found:
        opened(cells(["TF_1", "TF_2", "G_1", "G_2", "G_3"]), genome="hg38")
    assert len(found.warnings) == 1 and "was not used" in found.warnings[0]


@pytest.mark.parametrize("n_with_ids", [2, 5])
def test_symbols_with_their_ids_are_no_genomes(opened, n_with_ids):
    names = [
        f"{gene}_ENSG0000011167{k}" if k < n_with_ids else gene for k, gene in enumerate("ABCDE")
    ]
    with notes.collect(quiet=True) as found:
        assert opened(cells(names)).layers["X"].var.shape[0] == 5
    assert not found.warnings
