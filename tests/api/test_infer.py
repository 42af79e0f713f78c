import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netdag
from benchmarks.confidence import cell_type_run, consensus_run, jaccard
from netdag.simulate import simulate


@pytest.fixture(scope="module")
def infer(cells, simulation):
    def run(adata=cells, **settings):
        return netdag.infer(
            adata, **{"values": "as-is", "genes": simulation.genes, "resamples": 2} | settings
        )

    return run


def assert_same_tables(one, other):
    for name in ("edges", "ranking", "comparison"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def test_decorrelation_improves_the_network_and_leaves_the_input_alone(infer, cells, simulation):
    before = cells.copy()
    result = infer()
    raw = result.networks["ges", "raw"]
    assert jaccard(result.edges, simulation) > jaccard(raw, simulation) + 0.1
    assert result.summary["dependence_p_value"] < 0.01
    np.testing.assert_array_equal(cells.X, before.X)
    pd.testing.assert_frame_equal(cells.obs, before.obs)
    assert (list(cells.layers), list(cells.uns)) == (list(before.layers), list(before.uns))


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_order_and_storage_of_the_file_do_not_matter(infer, cells, preset):
    rng = np.random.default_rng(0)
    shuffled = cells[rng.permutation(cells.n_obs), rng.permutation(cells.n_vars)].copy()
    shuffled.X = sparse.csc_matrix(shuffled.X)
    result = infer(shuffled, cell_type="kind", preset=preset)
    assert_same_tables(result, infer(cell_type="kind", preset=preset))
    np.testing.assert_array_equal(result.adata.X, shuffled[:, result.adata.var_names].X.toarray())


def test_the_stored_layer_is_the_data_whitened_by_the_stored_precision(infer):
    adata = infer().adata
    precision = adata.obsp["cell_precision"].toarray()
    centred = adata.X - precision.sum(axis=0) @ adata.X / precision.sum()
    whitened = adata.layers["decorrelated"]
    np.testing.assert_allclose(whitened.T @ whitened, centred.T @ precision @ centred, atol=1e-6)
    blocks = adata.obs["block"].to_numpy()
    assert not precision[blocks[:, None] != blocks].any()


def test_every_output_obeys_the_prior(infer, simulation):
    regulators = [simulation.genes[gene] for gene in simulation.order[:5]]
    absent = np.argwhere(~(simulation.dag + simulation.dag.T).astype(bool)[simulation.order[:1]])
    required = (
        regulators[0],
        next(simulation.genes[j] for _, j in absent if simulation.genes[j] not in regulators),
    )
    forbidden = tuple(infer(regulators=regulators).edges.iloc[0, :2])
    result = infer(regulators=regulators, required=[required], forbidden=[forbidden])
    for table in (result.edges, result.ranking, *result.networks.values()):
        pairs = set(zip(table["source"], table["target"], strict=True))
        assert set(table["source"]) <= set(regulators)
        assert required in pairs
        assert forbidden not in pairs
        assert table is result.ranking or nx.is_directed_acyclic_graph(nx.DiGraph(pairs))
    assert len(result.ranking) == 5 * 11 - 1
    assert result.edges["oriented_by_prior"].any()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_known_order_adds_the_ordered_estimate(infer, preset):
    simulation = simulate(300, 40, n_edges=40, block_size=5, seed=3)
    order = [simulation.genes[gene] for gene in simulation.order]
    result = infer(simulation.to_anndata(), genes="all", order=order, blocks="block", preset=preset)
    table = result.networks["bcd", "decorrelated"]
    assert table["directed"].all()
    assert (table["source"].map(order.index) < table["target"].map(order.index)).all()
    assert jaccard(table.loc[table["weight"].abs() > 0.15], simulation) > 0.6


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_any_network_among_the_cells_limits_the_precision(preset):
    adata = simulate(60, 100, network="sbm", seed=2).to_anndata()
    result = netdag.infer(adata, values="as-is", cell_network="network", resamples=2, preset=preset)
    linked = result.adata.obsp["cell_precision"].toarray() != 0
    assert linked.sum() > 60
    assert not (linked & (adata.obsp["network"].toarray() + np.eye(60) == 0)).any()
    assert any("too few" in warning for warning in result.summary["warnings"])


def test_bic_chooses_among_cuts(infer):
    heights = {"B / plasma": 0.2, 'T "naïve"': 0.1, "NA": 0}
    result = infer(cell_type="kind", n_blocks=[30, 200], cut_height=[heights])
    table = result.comparison
    assert list(table["n_blocks"].unique()[:2]) == [30, 200]
    best = table.groupby("cell_network")["bic_decorrelated"].mean().idxmin()
    assert set(table.query("chosen")["cell_network"]) == {best} == {"N30"}
    with pytest.raises(netdag.NetdagError, match="needs a height for"):
        infer(cell_type="kind", cut_height={"NA": 0.5})


def test_an_edge_between_types_and_one_within_a_single_type_are_told_apart():
    import anndata

    values = np.random.default_rng(0).normal(size=(410, 6))
    values[:200, :2] += 5
    values[:200, 3] += 1.5 * values[:200, 2]
    values[:, 5] += values[:, 4]
    obs = pd.DataFrame({"type": ["x"] * 200 + ["y"] * 200 + ["rare"] * 10}).rename(index=str)
    adata = anndata.AnnData(values, obs=obs, var=pd.DataFrame(index=list("abcdef")))
    settings = {"values": "as-is", "cell_type": "type", "max_block_size": 1, "resamples": 0}
    settings |= {"learners": "ges", "ges_penalty": 3}
    result = netdag.infer(adata, covariates=[], group_by="type", **settings)

    def by_pair(table, column):
        return {
            "".join(sorted(row[:2])): row[2]
            for row in table[["source", "target", column]].to_numpy()
        }

    assert by_pair(result.edges, "within_cell_types") == {"ab": False, "cd": True, "ef": True}
    assert by_pair(result.group_edges, "groups") == {"cd": "x", "ef": "x; y"}
    assert any("'rare' (10 cells)" in warning for warning in result.summary["warnings"])
    explained = 1 - pd.DataFrame(values).groupby(obs["type"].to_numpy()).transform(
        lambda v: v - v.mean()
    ).var() / values.var(axis=0, ddof=1)
    assert result.summary["variance_between_cell_types"] == pytest.approx(explained.mean())
    assert set(by_pair(netdag.infer(adata, **settings).edges, "weight")) == {"cd", "ef"}


def test_confident_edges_are_true_and_the_consensus_is_accurate():
    runs = pd.DataFrame(
        consensus_run(("toeplitz", 400, 30, 20), seed) for seed in (50, 51, 52)
    ).sum()
    assert runs["of those, true"] >= 0.9 * runs["stable edges"] > 30
    assert runs["`edges.tsv`"] >= runs["median learner"]


def test_removing_cell_types_helps_when_they_differ():
    run = cell_type_run("independent", shift=1.0, seed=50)
    assert run["GES alone, types removed"] > run["GES alone, types kept"] + 0.1
    assert run["netdag, types removed"] > run["netdag, types kept"] - 0.05


def test_the_reference_changes_nothing_but_the_scores(infer, simulation):
    truth = [(simulation.genes[i], simulation.genes[j]) for i, j in np.argwhere(simulation.dag)]
    scored = infer(reference=truth)
    assert_same_tables(scored, infer())
    assert scored.summary["reference_scores"]["auroc"] > 0.7


def test_a_gene_seen_in_one_cell_survives_resampling(infer, cells):
    rare = cells.copy()
    rare.X[:, :2] = 0
    rare.X[0, :2] = rare.X[100, 0] = 3
    assert infer(rare, resamples=6).edges["confidence"].between(0, 1).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_collinear_genes_among_more_genes_than_cells_are_named(infer, preset):
    adata = simulate(20, 40, network="independent", block_size=2, seed=1).to_anndata()
    adata.X[:, 2] = adata.X[:, 0] / adata.X[:, 0].std() + adata.X[:, 1] / adata.X[:, 1].std()
    result = infer(adata, genes="all", blocks="block", preset=preset)
    assert np.isfinite(result.comparison.select_dtypes("float")).all(axis=None)
    (warning,) = (text for text in result.summary["warnings"] if "collinear), so" in text)
    assert any(gene in warning for gene in adata.var_names[:3])
