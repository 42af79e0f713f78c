"""Regulons against a simulation's truth, and their activity against direct formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress
from sklearn.metrics import roc_auc_score

import netdag
from netdag.analyses.regulons import activity as step
from netdag.inputs.labels.columns import Labels
from netdag.numerics.cells.tall import steps
from netdag.simulate import simulate

QUICK = {"learners": "ges", "resamples": 0}


def pairs(table):
    return set(zip(table["source"], table["target"], strict=True))


@pytest.fixture(scope="module")
def true_pairs(transcriptome):
    targets = transcriptome.var.query("sign != 0")
    return set(zip(targets["parent"], targets.index, strict=True))


def test_leaves_get_their_true_regulators_with_signs(with_regulons, transcriptome, true_pairs):
    edges = with_regulons.edges.query("target.str.startswith('gene')")
    assert true_pairs <= pairs(edges)
    assert len(edges) <= len(true_pairs) + 3
    assert edges["directed"].all()
    for table in (edges, with_regulons.regulons):
        own = table.set_index(["source", "target"]).loc[sorted(true_pairs)]
        signs = transcriptome.var["sign"][own.index.get_level_values("target")]
        assert np.sign(own["weight"]).tolist() == signs.tolist()


def test_true_targets_have_confidence_and_lead_the_ranking(with_regulons, true_pairs):
    edges = with_regulons.edges.set_index(["source", "target"])
    assert edges.loc[sorted(true_pairs), "confidence"].mean() > 0.95
    assert pairs(with_regulons.ranking.head(len(true_pairs))) == true_pairs


def test_the_factors_mark_their_cell_types(with_regulons):
    best = with_regulons.specificity.groupby("cell_type")["regulon"].first()
    assert [best["B"], best["NK"]] == ["PAX5", "TBX21"]


def test_specificity_is_the_area_under_the_roc_curve(with_regulons, transcriptome):
    activity = with_regulons.activity
    kinds = transcriptome.obs["kind"][activity.index]
    for row in with_regulons.specificity.itertuples():
        area = roc_auc_score(kinds == row.cell_type, activity[row.regulon])
        assert row.specificity == pytest.approx(area, abs=1e-4)


def test_activity_is_a_slopes_t_value_in_chunks_of_any_size(with_regulons, monkeypatch):
    logs, regulons = with_regulons.adata.to_df(), with_regulons.regulons
    weights = regulons.query("source == 'MYC'").set_index("target")["weight"]
    scaled = (logs - logs.mean()) / logs.std(ddof=0)
    fit = linregress(weights.reindex(logs.columns).fillna(0), scaled.iloc[5])
    assert with_regulons.activity["MYC"].iloc[5] == pytest.approx(fit.slope / fit.stderr, abs=1e-3)

    monkeypatch.setattr(step, "steps", lambda n_cells: steps(n_cells, 70))
    again = step.activity_of(regulons, logs.to_numpy(), logs.index, logs.columns)
    np.testing.assert_allclose(again, with_regulons.activity, atol=1e-3)


def test_activity_is_that_of_decoupler(with_regulons):
    import decoupler

    logs = with_regulons.adata.to_df().astype(float)
    scaled = (logs - logs.mean()) / logs.std(ddof=0)
    theirs, _ = decoupler.mt.ulm(scaled, with_regulons.regulons, tmin=1)
    np.testing.assert_allclose(with_regulons.activity[theirs.columns], theirs, atol=1e-3)


def test_regulons_are_saved_exported_and_reported(with_regulons, tmp_path):
    netdag.save(with_regulons, tmp_path)
    again = netdag.load(tmp_path)
    pd.testing.assert_frame_equal(again.activity, with_regulons.activity)
    assert pairs(again.regulons) == pairs(with_regulons.regulons)
    lines = next(tmp_path.rglob("*.gmt")).read_text().splitlines()
    sets = {name: set(genes) for name, _, *genes in (line.split("\t") for line in lines)}
    repressed = again.regulons.query("source == 'PAX5' and weight < 0")["target"]
    assert sets["PAX5(-)"] == set(repressed)
    assert {"activity_by_type", "activity_umap"} <= {p.stem for p in tmp_path.glob("figures/*")}


def test_genes_that_nothing_regulates_get_no_edges(transcriptome):
    unrelated = transcriptome[:, transcriptome.var["sign"] == 0].copy()
    unrelated.obs["total"] = np.ravel(unrelated.X.sum(axis=1))
    result = netdag.infer(unrelated, preset="regulons", size_factors="total", **QUICK)
    assert result.edges["target"].str.startswith("gene").sum() <= 1


def test_forbidden_and_required_edges_hold_for_leaves(transcriptome):
    rules = {"forbidden": [("PAX5", "gene0")], "required": [("MYC", "gene100")]}
    result = netdag.infer(transcriptome, preset="regulons", **QUICK, **rules)
    assert ("MYC", "gene100") in pairs(result.edges)
    for table in (result.edges, result.ranking, result.regulons):
        assert ("PAX5", "gene0") not in pairs(table)


def test_expressed_regulators_join_the_variable_genes(transcriptome):
    result = netdag.infer(transcriptome, regulators="tfs", n_genes=5, **QUICK)
    assert set(transcriptome.var_names[:6]) < set(result.adata.var_names)
    assert any("vertebrate" in note for note in result.summary["decisions"])


def test_genes_without_symbols_are_refused_with_the_cure(cells):
    with pytest.raises(netdag.NetdagError, match="name a file of your own"):
        netdag.infer(cells, values="as-is", regulators="tfs", **QUICK)


def test_a_prior_is_trusted_as_far_as_it_is_right():
    truth = simulate(100, 60, network="independent", seed=1)
    names, true = np.array(truth.genes), np.argwhere(truth.dag)
    absent = np.argwhere((truth.dag | truth.dag.T | np.eye(60, dtype=bool)) == 0)
    wrong = np.random.default_rng(0).permutation(absent)[: len(true)]
    settings = {"values": "as-is", "blocks": "block"} | QUICK
    plain, helped, misled = (
        netdag.infer(truth.to_anndata(), prior_network=prior, **settings).edges
        for prior in (None, names[true], names[wrong])
    )
    links = {frozenset(pair) for pair in names[true].tolist()}

    def found(edges):
        return sum(frozenset(pair) in links for pair in pairs(edges))

    assert found(helped) > found(plain)
    arrows = helped.query("directed")
    assert pairs(arrows.query("in_prior_network")) == pairs(arrows) & set(map(tuple, names[true]))
    assert pairs(misled) == pairs(plain)


def test_a_regulon_of_one_gene_does_not_lead_a_cell_type():
    regulons = pd.DataFrame({"source": ["lone"] + ["broad"] * 5})
    activity = pd.DataFrame({"lone": [4, 3, 2, 1], "broad": [4, 2, 3, 1]})
    table = step.specificity_of(
        regulons, activity, Labels(codes=np.array([0, 0, 1, 1]), names=["B", "T"])
    )
    assert table.head(2)[["regulon", "specificity"]].to_numpy().tolist() == [
        ["broad", 0.75],
        ["lone", 1],
    ]


@pytest.mark.parametrize("n_targets", [1, 2])
def test_a_few_genes_leave_activity_finite(transcriptome, n_targets):
    genes = ["PAX5", "gene0", "gene1"][: 1 + n_targets]
    result = netdag.infer(transcriptome, genes=genes, regulators=["PAX5"], **QUICK)
    assert ("PAX5", "gene0") in pairs(result.regulons)
    assert np.isfinite(result.activity["PAX5"]).all()


def test_a_factor_keeps_its_own_program_on_logs_too(transcriptome, true_pairs):
    result = netdag.infer(transcriptome, preset="regulons", count_model="log", **QUICK)
    assert result.summary["n_programs"] == 6 and true_pairs <= pairs(result.edges)
