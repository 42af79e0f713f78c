from contextlib import contextmanager

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from netdag import NetdagError
from netdag.inputs.cell_network import is_neighbour_graph
from netdag.inputs.guides.counts import call_guides
from netdag.inputs.guides.screen import read_screen
from netdag.inputs.labels.design import as_groups
from netdag.inputs.names.gene_names import gene_names
from netdag.inputs.opening import open_source
from netdag.inputs.positions import read_positions
from netdag.inputs.samples.join import opened
from netdag.settings.model import resolve

RANDOM = np.random.default_rng(0)
IDS = [f"ENSG{n:011d}" for n in range(4)]
SYMBOLS = ["TBCE", "TBCE", "MARCH1", "GATA1"]
COUNTS = RANDOM.poisson([5, 20, 50, 100], (60, 4))
XY = RANDOM.random((60, 2))


@contextmanager
def joined(folder, *parts, **given):
    for number, part in enumerate(parts):
        part.write_h5ad(folder / f"{number}.h5ad")
    rows = "".join(f"s{number},{number}.h5ad\n" for number in range(len(parts)))
    (folder / "sheet.csv").write_text(f"sample,path\n{rows}")
    with opened(None, settings := resolve({"samples": folder / "sheet.csv", **given})) as source:
        yield open_source(source, settings), settings


def sample(names=SYMBOLS, order=slice(None), **var):
    return ad.AnnData(COUNTS[:, order], var=pd.DataFrame(var, names).iloc[order])


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
@pytest.mark.parametrize(
    ("names", "var"),
    [
        (SYMBOLS, {"gene_ids": IDS}),
        (["TBCE-1", "TBCE", "MARCHF1", "GATA1"], {"gene_ids": [f"{one}.7" for one in IDS]}),
        (IDS, {"feature_name": SYMBOLS}),
        (IDS, {}),
    ],
)
def test_genes_are_joined_by_their_ids(names, var, tmp_path):
    parts = sample(gene_ids=IDS), sample(names, slice(None, None, -1), **var)
    with joined(tmp_path, *parts) as (source, _):
        assert list(source.layers["X"].var.index) == SYMBOLS
        values = sparse.vstack(list(source.layers["X"].chunks())).toarray()
    np.testing.assert_array_equal(values, np.tile(COUNTS, (2, 1)))


@pytest.mark.parametrize(
    ("ids", "n_genes"), [(None, 4), (["11", "12", "13", "14"], 4), ([*IDS[:3], "ENSG999999"], 5)]
)
def test_symbols_decide_only_where_ids_cannot(ids, n_genes, tmp_path):
    second = sample(list("ABCD"), **({"gene_ids": ids} if ids else {}))
    with joined(tmp_path, sample(list("ABCD"), gene_ids=IDS), second) as (source, _):
        assert len(source.layers["X"].var) == n_genes


def test_a_sheet_keeps_positions_sections_and_graphs(tmp_path):
    parts = [sample(IDS) for _ in range(3)]
    parts[0].obsm["spatial"], parts[0].obs["library_id"] = XY, ["a", "b"] * 30
    parts[1].obs[["CenterX_global_px", "CenterY_global_px"]] = XY * 1000
    graph = sparse.random(60, 60, 0.1, format="csr", random_state=0)
    parts[1].obsp["connectivities"] = parts[2].obsp["connectivities"] = graph
    with joined(tmp_path, *parts) as (source, settings):
        positions = read_positions(source, settings)
        assert (
            source.obsp["connectivities"]() != sparse.block_diag([0 * graph, graph, graph])
        ).nnz == 0
        assert is_neighbour_graph(source, "connectivities")
    np.testing.assert_array_equal(positions.coordinates, np.vstack([XY, XY * 1000, XY * np.nan]))
    assert positions.sections.names == ["s0/a", "s0/b", "s1", "s2"]


def lane(carried, stray):
    """Each of 240 cells has one of 6 guides."""
    umis = RANDOM.poisson(stray + carried * np.eye(6)[np.arange(240) % 6])
    names = ["".join(RANDOM.choice(list("ACGT"), 16)) for _ in range(240)]
    guides = pd.DataFrame(umis, names, list("abcdef"))
    return ad.AnnData(np.tile(COUNTS, (4, 1)), guides[[]], obsm={"guides": guides})


def wrong_calls(source):
    names, _, calls = call_guides(source, "guides")
    assert names == list("abcdef")
    return (calls.toarray() != np.eye(6)[np.arange(len(source.obs)) % 6]).sum()


@pytest.mark.parametrize("told_by", ["sheet", "suffix", "prefix", "column"])
def test_guides_are_called_within_each_lane(told_by, tmp_path):
    lanes = {"1": lane(20, 0.3), "2": lane(600, 15)}
    if told_by == "sheet":
        with joined(tmp_path, *lanes.values(), guide_counts="guides") as (source, _):
            assert wrong_calls(source) <= 5
        return
    how = {"suffix": {"index_unique": "-"}, "column": {"label": "gem_group"}}.get(told_by, {})
    data = ad.concat(lanes, **how)
    if told_by == "prefix":
        data.obs_names = np.repeat(["A_", "B_"], 240) + data.obs_names
    assert wrong_calls(open_source(data, resolve({}))) <= 5


def test_only_the_umis_in_a_table_of_guides_count():
    guides = (data := lane(60, 0.1)).obsm["guides"]
    data.obsm["guides"] = guides.where(guides > 0).assign(
        a=guides["a"].astype(str),
        call=guides.idxmax(axis=1).astype("category"),
        total_counts=guides.sum(axis=1),
        n_guides=1,
        is_doublet=False,
    )
    assert wrong_calls(open_source(data, resolve({}))) == 0
    data.obsm["guides"].iloc[3, 0] = "many"
    with pytest.raises(NetdagError, match="'many'"):
        wrong_calls(open_source(data, resolve({})))


@pytest.mark.parametrize(
    ("second", "expected"),
    [(["mid", "high"], "low mid high"), (["high", "low"], "high low mid")],
)
def test_a_sheet_keeps_an_order_that_its_samples_share(second, expected, tmp_path):
    parts = sample(IDS), sample(IDS)
    for part, levels in zip(parts, (["low", "mid", "high"], second), strict=True):
        part.obs["dose"] = pd.Categorical(np.resize(levels, 60), levels, ordered=True)
    with joined(tmp_path, *parts, group_by="dose") as (source, settings):
        assert as_groups(source.obs, settings).names == expected.split()


def test_a_sheet_keeps_columns_and_their_numbers(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(
            "cell,a/b,a_b,c/d 1%,G1,G2\nc1,x,y,z,1,2\nc2,x,y,z,3,4\n"
        )
    (sheet := tmp_path / "sheet.csv").write_text("sample,path\na,a.csv\nb,b.csv\n")
    with opened(None, resolve({"samples": sheet, "genes_in": "columns"})) as source:
        assert source.obs.iloc[0][["a/b", "a_b", "c/d 1%", "c_d 1%"]].tolist() == list("xyzz")


def test_a_number_is_one_label_however_a_sample_stores_it(tmp_path):
    parts = sample(IDS), sample(IDS)
    parts[0].obs["day"], parts[1].obs["day"] = pd.Categorical([1.0, 2.0] * 30), [1, 2] * 30
    with joined(tmp_path, *parts, group_by="day") as (source, settings):
        assert as_groups(source.obs, settings).names == ["1", "2"]


def meanings(source, settings):
    screen = read_screen(source, gene_names(source.layers["X"].var), settings)
    return [meaning for _, meaning, _ in screen.readings]


@pytest.mark.parametrize("by_sheet", [False, True])
@pytest.mark.parametrize("names", [["a", "b", "c"], ["g2", "g3", "g1"]])
def test_a_feature_reference_is_matched_by_ids(names, by_sheet, tmp_path):
    kinds = ["Gene Expression"] * 4 + ["CRISPR Guide Capture"] * 3
    var = {"gene_ids": [*IDS, "g1", "g2", "g3"], "feature_types": kinds}
    counts = np.c_[COUNTS, 50 * np.eye(3, dtype=int)[np.arange(60) % 3]]
    data = ad.AnnData(counts, var=pd.DataFrame(var, ["TBCE", "KLF1", "MARCHF1", "GATA1", *names]))
    (reference := tmp_path / "reference.csv").write_text(
        "id,name,target_gene_id,target_gene_name\n"
        f"g1,x,{IDS[3]},GATA1\ng2,y,{IDS[1]},EKLF\ng3,z,Non-Targeting,Non-Targeting\n"
    )
    given = {"guide_counts": "auto", "guide_targets": str(reference)}
    expected = [["GATA1", "KLF1", "control"][at] for at in np.argsort(names)]
    if by_sheet:
        with joined(tmp_path, data, data, **given) as (source, settings):
            assert meanings(source, settings) == expected
    else:
        assert meanings(open_source(data, resolve(given)), resolve(given)) == expected


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("NonTargetingControlGuideForHuman_0001", "control"),
        ("ONE_NON-GENE_SITE_3", "control"),
        ("safe-targeting_2", "control"),
        ("not detected", "unassigned"),
    ],
)
def test_the_words_of_guide_libraries_are_no_perturbations(label, meaning):
    data, settings = sample(list("ABCD")), resolve({"perturbation": "guide"})
    data.obs["guide"] = ["A", label] * 30
    assert meanings(open_source(data, settings), settings) == ["A", meaning]
