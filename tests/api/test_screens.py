"""The whole analysis of simulated screens. The seeds are none of the benchmarks'."""

import anndata
import numpy as np
import pandas as pd
import pytest

import netdag
from benchmarks.confidence import as_array, jaccard
from netdag.simulate import simulate_counts

QUICK = {"perturbation": "perturbation", "learners": "ges", "resamples": 0}


@pytest.fixture(scope="module")
def truth():
    return simulate_counts(6000, 14, n_edges=16, n_background=220, level=3, n_perturbed=7, seed=60)


@pytest.fixture(scope="module")
def result(truth):
    return netdag.infer(truth.adata, genes=truth.genes, perturbation="perturbation", resamples=6)


def test_every_learner_directs_the_edges_at_perturbed_genes(truth, result):
    is_perturbed = np.isin(truth.genes, truth.effects.index)
    near = truth.dag * (is_perturbed[:, None] | is_perturbed)
    for learner in ("ges", "pc", "ccdr"):
        edges = result.networks[learner, "decorrelated"]
        tested = as_array(edges.query("oriented_by_experiment"), truth)
        assert (tested * near).sum() >= 0.7 * near.sum()
        assert not edges["oriented_by_prior"].any()
    assert jaccard(result.edges, truth) > 0.8
    assert not (as_array(result.edges.query("directed"), truth) * near.T).any()


def test_effects_are_near_the_truth_and_direct_where_they_are(truth, result):
    effects = result.effects.set_index(["perturbation", "gene"])
    true = truth.effects.stack()[effects.index]
    assert np.corrcoef(effects["effect"], true)[0, 1] > 0.97
    assert ((effects["effect"] - true).abs() < 2 * effects["standard_error"])[
        true == 0
    ].mean() > 0.95
    assert (true[effects["q_value"] < 0.05] != 0).mean() > 0.9
    assert all(effects["direct"][gene, gene] for gene in truth.effects.index)
    assert effects["direct"].sum() < 0.5 * (effects["q_value"] < 0.05).sum()
    assert (result.perturbations["own_gene"] == "lowered").all()


def test_a_knockout_is_predicted_with_an_interval(truth, result, tmp_path):
    netdag.save(result, tmp_path)
    loaded = netdag.load(tmp_path)
    assert loaded.effects.equals(result.effects) and loaded.refits.equals(result.refits)
    total = np.linalg.inv(np.eye(14) - truth.coefficients)
    gene = np.abs(total).sum(axis=1).argmax()
    table = netdag.knockout(loaded, {truth.genes[gene]: -1}).set_index("gene").loc[truth.genes]
    np.testing.assert_allclose(table["change"], -total[gene], atol=0.15)
    assert (table["low"] <= table["change"]).all() and (table["low"] < table["high"]).any()
    assert 'id="screen"' in (tmp_path / "report.html").read_text()


def test_activation_without_controls_in_groups():
    design = {"n_edges": 8, "n_background": 220, "level": 3, "n_perturbed": 8, "controls": 0}
    truth = simulate_counts(3000, 10, strength=1.5, seed=61, **design)
    truth.adata.obs["batch"] = np.resize(["x", "y"], 3000)
    result = netdag.infer(
        truth.adata, genes=truth.genes, covariates="batch", group_by="batch", **QUICK
    )
    assert (result.perturbations["own_gene"] == "raised").all()
    assert any("No control cells" in warning for warning in result.summary["warnings"])
    assert all(jaccard(edges, truth) > 0.6 for edges in result.groups.values())


def test_a_kinase_acts_past_its_rna_and_an_idle_guide_is_flagged():
    random = np.random.default_rng(0)
    labels = random.choice(["control", "kinase", "idle"], 3000)
    values = random.normal(size=(3000, 4)) * [0.2, 1, 1, 1]
    values[:, :2] -= 1.5 * (labels == "kinase")[:, None]
    values[:, 2] += 0.8 * values[:, 1]
    obs = pd.DataFrame({"perturbation": labels}).rename(index=str)
    cells = anndata.AnnData(values, obs, pd.DataFrame(index=["kinase", "factor", "target", "idle"]))
    result = netdag.infer(cells, values="as-is", **QUICK)
    assert result.edges[["source", "target", "oriented_by_experiment"]].to_numpy().tolist() == [
        ["factor", "target", True]
    ]
    assert set(result.effects.query("direct")["gene"]) == {"kinase", "factor"}
    assert result.perturbations.query("not worked")["perturbation"].tolist() == ["idle"]


def test_blocks_and_factors_leave_an_effect_on_many_genes_whole():
    random, labels = np.random.default_rng(1), np.resize(["control", "control", "X"], 1500)
    values = random.normal(size=(1500, 230)) + 1.5 * (labels == "X")[:, None]
    cells = anndata.AnnData(values, pd.DataFrame({"perturbation": labels}).rename(index=str))
    result = netdag.infer(cells, values="as-is", n_genes=20, **QUICK)
    assert result.effects["effect"].mean() == pytest.approx(1.5, abs=0.12)
    assert result.effects["direct"].all() and len(result.edges) <= 1
    assert result.summary["hidden_factors"] == [] and result.evidence["left_unchanged"]
