"""Screens of all genes, from labels or from guide UMIs."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netdag
from benchmarks.all_effects import PANEL, responses_of, simulate_screen
from netdag.util import notes

QUICK = {"learners": "ges", "resamples": 0, "max_block_size": 1, "n_genes": 10}


@pytest.fixture(scope="module")
def screen():
    return simulate_screen(5, 600, seed=80, size=150, moved=0.03, level=1)


@pytest.fixture(scope="module")
def result(screen):
    return netdag.infer(screen[0], perturbation="perturbation", **QUICK)


def test_effects_on_all_genes_are_found_with_their_size(screen, result):
    called = result.effects.query("q_value < 0.05").set_index(["perturbation", "gene"])
    true = screen[1].stack()[called.index]
    assert (true != 0).sum() > 0.9 * (screen[1] != 0).sum().sum() and (true == 0).mean() < 0.1
    assert (called["difference"] / true)[true != 0].median() == pytest.approx(1, abs=0.08)


def test_the_table_is_a_cut_of_the_matrix_and_both_are_stored(result, tmp_path):
    netdag.save(result, tmp_path)
    matrix, table = (again := netdag.load(tmp_path)).all_effects, again.effects
    pd.testing.assert_frame_equal(table, result.effects)
    pd.testing.assert_frame_equal(again.guides, result.guides)
    inside = matrix.var["in_network"]
    assert matrix.shape == (5, 600) and inside.sum() == 15 == result.adata.n_vars
    assert len(table) == ((matrix.to_df("q_value") < 0.2) | inside).sum().sum()
    assert table["direct"].notna().tolist() == inside[table["gene"]].tolist()
    rows = pd.MultiIndex.from_frame(table[["perturbation", "gene"]])
    np.testing.assert_allclose(matrix.to_df().stack()[rows], table["difference"], rtol=1e-4)
    assert (tmp_path / "figures/volcano.svg").exists()


def test_a_measured_perturbation_is_returned_as_measured(result):
    table = netdag.knockout(result, "drug001x").set_index("gene")
    assert len(table) == 600 and set(table["source"]) == {"measured"}
    own = result.effects.query("perturbation == 'drug001x'").set_index("gene")
    np.testing.assert_allclose(table["change"][own.index], own["effect"], rtol=1e-4)


@pytest.mark.parametrize("clones", [1, 2])
def test_a_guide_of_one_clone_gets_no_test(clones, tmp_path):
    cells, _ = simulate_screen(4, 250, seed=81, size=30, moved=0, level=1.5, clones=clones)
    result = netdag.infer(cells, perturbation="perturbation", blocks="clone", **QUICK)
    warned = any("No test is possible" in line for line in result.summary["warnings"])
    assert warned == result.effects["q_value"].isna().all() == (clones == 1)
    assert not (result.effects["q_value"] < 0.05).any()
    if clones == 1:
        netdag.save(result, tmp_path)
        assert (responses_of(cells, perturbation="perturbation").q_values < 0.05).sum() > 50


@pytest.mark.parametrize("follow_clones", [False, True])
def test_control_guides_correct_the_errors_only_if_they_are_called(follow_clones):
    cells, _ = simulate_screen(6, 400, seed=82, size=50, moved=0, level=1.5, clones=1)
    labels = cells.obs["perturbation"].astype(str) + "_" + cells.obs["clone"].astype(str)
    cells.obs["guide"] = (
        labels.to_numpy() if follow_clones else np.random.default_rng(0).permutation(labels)
    )
    found = responses_of(cells, perturbation="guide")
    assert (
        (found.calibration["widening"] > 2) == follow_clones == (found.calibration["widening"] > 1)
    )
    assert found.calibration["n_guides"] == 4 and (found.q_values < 0.05).sum() <= 1


@pytest.fixture(scope="module")
def with_guides():
    """Three guides each for G0 and G1, and three controls. G0-2 fails, and G1-1 also hits G9."""
    random = np.random.default_rng(83)
    names = [f"{target}-{k}" for target in ("G0", "G1", "Non-Targeting") for k in range(3)]
    has = np.eye(9, dtype=bool)[random.integers(9, size=1800)] | (random.random((1800, 9)) < 0.02)
    logs = random.normal(1.5, 0.4, (1800, 250))
    logs[:, :2] -= 1.5 * np.column_stack([has[:, :2].any(axis=1), has[:, 3:6].any(axis=1)])
    logs[:, 9] -= 1.5 * has[:, 4]
    umis = random.poisson(0.2 + has * random.lognormal(4, 0.5, has.shape))
    var = pd.DataFrame(index=[f"G{k}" for k in range(250)])
    cells = anndata.AnnData(random.poisson(np.exp(logs)).astype(np.float32), var=var)
    cells.obsm["guides"] = pd.DataFrame(umis, cells.obs_names, names)
    return cells, has


def test_guides_are_called_compared_and_flagged(with_guides):
    cells, has = with_guides
    result = netdag.infer(cells, guide_counts="guides", **QUICK)
    guides = result.guides.set_index("guide").loc[cells.obsm["guides"].columns]
    np.testing.assert_allclose(guides["n_cells"], has.sum(axis=0), atol=1)
    assert guides["target"].tolist() == ["G0"] * 3 + ["G1"] * 3 + ["control"] * 3
    np.testing.assert_allclose(
        guides["on_target_effect"][:6], [-1.5, -1.5, 0, -1.5, -1.5, -1.5], atol=0.3
    )
    assert guides["agreement"]["G0-2"] < 0.2 and guides["agreement"]["G1-1"] > 0.8
    flagged = result.effects.query("rests_on_guide != ''")
    assert flagged[["perturbation", "gene", "rests_on_guide"]].to_numpy().tolist() == [
        ["G1", "G9", "G1-1"]
    ]


@pytest.mark.parametrize("form", ["10x", "mudata", "h5mu", "h5ad"])
def test_guide_umis_are_read_wherever_they_are_kept(with_guides, form, tmp_path):
    import mudata

    cells, umis = with_guides[0], with_guides[0].obsm["guides"]
    expected = responses_of(cells, guide_counts="guides")
    named = umis.set_axis([f"sg{k}" for k in range(9)], axis=1)
    rna, guides = anndata.AnnData(cells.X, var=cells.var), anndata.AnnData(named.astype(np.float32))
    if form == "10x":
        data = anndata.concat([rna, guides], axis=1)
        data.var["feature_types"] = ["Gene Expression"] * 250 + ["CRISPR Guide Capture"] * 9
        data.X = sparse.csr_matrix(data.X)
    elif form == "h5ad":
        rna.obsm["guide_counts"] = named
        rna.write_h5ad(data := tmp_path / "cells.h5ad")
    else:
        data = mudata.MuData({"rna": rna, "gdo": guides[::-1].copy()})
        if form == "h5mu":
            data.write(data := tmp_path / "cells.h5mu")
    table = pd.DataFrame({"id": list(named), "read": "R2", "target_gene_id": "ENSG1"})
    table["target_gene_name"] = [name.rpartition("-")[0] for name in umis]
    table.to_csv(tmp_path / "feature_ref.csv", index=False)
    found = responses_of(data, guide_counts="auto", guide_targets=tmp_path / "feature_ref.csv")
    np.testing.assert_allclose(found.differences, expected.differences, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"guide_counts": "umis"}, "must pick one table.*'guides'"),
        ({"guide_counts": "guides", "guide_targets": {"G0-0": "G0"}}, "lacks the guide 'G0-1'"),
        ({"guide_counts": "guides", "perturbation": "x"}, "`perturbation` and `guide_counts`"),
    ],
)
def test_guides_that_cannot_be_read_are_refused(with_guides, settings, message):
    with pytest.raises(netdag.NetdagError, match=message):
        netdag.infer(with_guides[0], **settings)


def test_a_real_feature_reference_is_read(shared_data):
    from netdag.inputs.guides.table import read_guide_targets

    targets = read_guide_targets(str(shared_data / "formats/10x_a549_feature_reference.csv"), None)
    assert (len(targets), targets["APH1A-2"], targets["Non-Targeting-5"]) == (
        93,
        "APH1A",
        "Non-Targeting",
    )


def test_gasperinis_promoter_guides_lower_their_genes(shared_data):
    cells = anndata.read_h5ad(shared_data / "screens/gasperini.h5ad")
    with notes.collect(quiet=True):
        found = responses_of(
            cells, guide_targets=dict(cells.uns["guide_target"]), n_genes=2, **PANEL
        )
    names = sorted(set(found.guides["target"]) - {"control"})
    own = [(row, found.genes.index(name)) for row, name in enumerate(names) if name in found.genes]
    lowered = [found.differences[at] < 0 and found.p_values[at] < 0.005 for at in own]
    assert len(own) == 10 and sum(lowered) >= 9
