"""Inputs that could be misread without a word."""

import anndata
import numpy as np
import pandas as pd
import pytest

import netdag
from netdag.inputs.priors.networks import read_network
from netdag.settings.model import resolve
from netdag.util import notes
from tests.stages import prepare

QUICK = {"preset": "regulons", "learners": "ges", "resamples": 0, "programs": 0}
PAIRS = [["A", "C"], ["A", "D"], ["B", "E"]]


def test_shared_barcodes_odd_names_and_exports(transcriptome, tmp_path):
    import decoupler

    cells = transcriptome[:300].copy()
    cells.obs_names = [*cells.obs_names[:280], *cells.obs_names[:20]]
    cells.var_names = ["=cmd", *cells.var_names[1:]]
    cells.obs["kind"] = cells.obs["kind"].astype(str) + "\r"
    result = netdag.infer(cells, cell_type="kind", regulators=cells.var_names[:6], **QUICK)
    cells.obs_names_make_unique()
    added = result.add_to(cells, copy=True)
    np.testing.assert_array_equal(added.obs["MYC_activity"], result.activity["MYC"])
    with pytest.raises(netdag.NetdagError, match="shared a name"):
        result.add_to(cells[::-1].copy())

    netdag.save(result, tmp_path)
    pd.testing.assert_frame_equal(netdag.load(tmp_path).specificity, result.specificity)
    sets = decoupler.pp.read_gmt(str(tmp_path / "exports/regulons.gmt"))
    assert len(sets) == len(result.regulons) and not sets.stack().str.startswith("=").any()


def test_a_mudata_in_memory_keeps_its_umap(transcriptome):
    import mudata

    result = netdag.infer(mudata.MuData({"rna": transcriptome[:300].copy()}), **QUICK)
    assert netdag.plot.activity_umap(result, regulon="MYC").has_data()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sets.GMT", "A(+)\tabout\tC\tD\nB\tabout\tE\n"),
        ("gold.tsv", "A\tB\tC\tD\tE\tF\n" + "".join(
            f"{gene}\t{a}\t{b}\t0\t0\t0\t0\n"
            for gene, a, b in zip("ABCDEF", "001100", "000011", strict=True)
        )),
    ],
)  # fmt: skip
def test_gene_sets_and_square_tables_are_read_the_right_way_round(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    found = read_network(str(tmp_path / name), set("ABCDEF"))[["source", "target"]]
    assert found.to_numpy().tolist()[:3] == PAIRS


@pytest.mark.parametrize(
    ("row", "message"),
    [("0\tseen", "'seen' in the column 'note'"), ("#DIV/0!\t1", "'#DIV/0!' in the column 'B'")],
)
def test_text_in_a_matrix_is_named(row, message, tmp_path):
    (path := tmp_path / "prior.tsv").write_text(
        f"target\tA\tB\tnote\nC\t1\t{row}\nD\t1\t0\t1\nE\t0\t1\t1\n"
    )
    with pytest.raises(netdag.NetdagError, match=message):
        read_network(str(path), set("ABCDE"))


def test_a_data_frame_is_a_prior_unless_its_weights_would_be_lost():
    net = pd.DataFrame(PAIRS, columns=["source", "target"]).assign(weight=[1, -1, 1])
    assert list(map(list, resolve({"prior_network": net}).prior_network)) == PAIRS
    with pytest.raises(netdag.NetdagError, match="as a file"):
        resolve({"prior_network": net.assign(weight=[1, 2, 3])})


def test_the_whole_design_is_tested_for_confounding(transcriptome):
    cells = transcriptome[:120].copy()
    cells.obs["guide"] = np.repeat(["control", "PAX5", "MYC", "IRF1"], 30)
    settings = resolve({"perturbation": "guide", "covariates": "batch", "programs": 0})
    cells.obs["batch"] = np.repeat(["a", "b"], 60)
    with notes.collect() as said:
        assert prepare(cells, settings).screen.names == ["PAX5"]
    assert any("'IRF1', 'MYC'" in line and "'batch'" in line for line in said.warnings)
    cells.obs["batch"] = np.repeat(["a", "b"], [30, 90])
    with pytest.raises(netdag.NetdagError, match=r"with the controls.*'batch'"):
        prepare(cells, settings)


def test_two_lanes_rows_are_no_guides_of_one_cell(transcriptome, tmp_path):
    rows = [
        f"{cell},{'MYC' if n % 2 else 'NT'},a" for n, cell in enumerate(transcriptome.obs_names)
    ]
    (path := tmp_path / "calls.csv").write_text("\n".join(["cell,guide,lane", *rows, "c0,PAX5,b"]))
    with pytest.raises(netdag.NetdagError, match="gives two labels to the cell 'c0'"):
        netdag.infer(transcriptome, cell_labels=path, perturbation="guide")


def test_a_layer_that_one_sample_lacks_is_not_chosen(transcriptome):
    logs = transcriptome.copy()
    logs.X.data = np.log1p(logs.X.data) * np.random.default_rng(0).uniform(0.9, 1.1, logs.X.nnz)
    first = logs[:450].copy()
    first.layers["counts"] = transcriptome.X[:450]
    assert len(prepare(anndata.concat([first, logs[450:]], join="outer"), resolve({})).cells) == 900


def test_blocks_of_one_cell_turn_decorrelation_off(transcriptome):
    settings = {"n_genes": 10, "max_block_size": 1, "count_model": "log", "preset": "default"}
    result = netdag.infer(transcriptome, **QUICK | settings)
    assert result.networks["ges", "raw"].equals(result.networks["ges", "decorrelated"])
    np.testing.assert_array_equal(result.adata.obsp["cell_precision"].diagonal(), 1)
