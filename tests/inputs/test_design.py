"""Donors, clones and groups, as demultiplexing and clonotype tools and people write them."""

import numpy as np
import pandas as pd
import pytest

from netdag.inputs.labels import design
from netdag.inputs.labels.columns import as_labels, check_columns, is_missing
from netdag.settings.data import PrepareSettings
from netdag.util import notes


def cells(**columns):
    return pd.DataFrame(columns).rename(index="c{}".format)


def names_of(labels):
    return np.array(labels.names)[labels.codes]


def column(real, doublets, uncalled, seed):
    """Shuffled labels and what each is. Doublets are rarer than singlets."""
    kinds = {"real": (real, 12), "doublet": (doublets, 3), "uncalled": (uncalled, 5)}
    rows = [(one, kind) for kind, (text, n) in kinds.items() for one in text.split() * n]
    labels, truth = np.random.default_rng(seed).permutation(rows).T
    return pd.Series(labels, dtype=["category", object, "string"][seed]), truth


BLOCKS = {
    "vireo": ("donor0 donor1", "doublet", "unassigned"),
    "souporcell": ("0 1 2", "0/1 1/0 2/1", ""),
    "pools": ("p1_0 p1_1 p2_0 p2_1", "p1_0/1 p2_doublet", "p1_unassigned p2_NA"),
    "demuxlet": ("SNG-A SNG-B", "DBL-A-B-0.500", "AMB-A-B-A/B"),
    "popscle": ("A,A,0.00 B,B,0.00", "A,B,0.50", ""),
    "freemuxlet": ("0,0 1,1", "1,0", ""),
    "HTODemux": ("HTO-A HTO-B HTO-C", "HTO-A_HTO-B HTO-B_HTO-C", "Negative"),
    "demuxEM": ("A B", "A,B", "unknown"),
    "demuxalot": ("A B", "A+B", ""),
    "CellPlex": ("CMO301 CMO302", "Multiplet CMO301|CMO302", "Blank Unassigned"),
    "Rhapsody": ("SampleTag01_hs SampleTag02_hs", "Multiplet", "Undetermined"),
    "clonotypes": ("clonotype1 clonotype2", "clonotype1;clonotype2", "None nan No_contig <NA>"),
    "scirpy": ("0 1", "multichain", "ambiguous no_IR"),
    "numbered clones": ("0 1 2", "", "-1"),
    "one chain": ("CAV_CASS CAL_NA NA_CASR", "", "NA"),
    "two barcodes": ("bc1 bc2 bc1,bc2", "", ""),
    "GMM-Demux": ("HTO_1 HTO_2", "HTO_1-HTO_2", "negative Unclear"),
    "cellhashR": ("H1 H2", "Doublet", "Discordant Low_Counts"),
    "named doublets": ("D1 D2", "doublet_D1_D2", ""),
    "pasted": ("P1_clone1 P1_clone2 P2_clone1", "", "P1_ P2_ NA_NA"),
    "lineages": ("c1 c2", "", "no_lineage undetected n.d."),
    "subclones": ("1 2 1_2 1-2 NA12878 Nan1 AMBER", "", ""),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tool", BLOCKS)
def test_doublets_and_uncalled_cells_are_no_block(tool, seed):
    labels, truth = column(*BLOCKS[tool], seed)
    obs, settings = cells(who=labels, arm="x"), PrepareSettings(blocks="who", group_by="arm")
    with notes.collect(quiet=True) as said:
        blocks = design.as_blocks(obs, settings)
        assert design.unusable_cells(obs, settings).tolist() == list(truth == "doublet")
    assert (names_of(blocks) == labels)[truth == "real"].all()
    assert (np.bincount(blocks.codes)[blocks.codes] == 1).tolist() == list(truth == "uncalled")
    assert all(repr(word) in " ".join(said.warnings) for word in labels[truth != "real"])
    assert bool(said.warnings) == (truth != "real").any()
    # Nor are they replicates of a group or a perturbation.
    groups = design.as_groups(obs, settings)
    assert groups.among(groups.uncalled).tolist() == list(truth == "uncalled")
    in_screen = design.unusable_cells(obs, PrepareSettings(blocks="who", perturbation="arm"))
    assert in_screen.tolist() == list(truth != "real")


@pytest.mark.parametrize(
    ("heading", "real", "doublets", "uncalled"),
    [
        ("arm", "rest stim", "Doublet", "Negative"),
        ("hash.ID", "rest stim", "", "Negative"),
        ("arm", "rest stim", "rest_stim", "Negative"),
        ("arm", "HTO1 HTO2", "HTO1_HTO2", ""),
        ("arm", "0 1", "0/1 1/0", ""),
        ("arm", "LPS IFN LPS+IFN none", "Multiplet", "Blank Unassigned"),
        ("arm", "case control", "", "NA nan unknown"),
        ("status", "Negative Positive", "doublet", ""),
        ("HER2", "Negative Low High", "", ""),
        ("virus", "Negative HIV", "", ""),
        ("arm", "None LPS", "", ""),
        ("arm", "LPS IFN LPS_IFN none", "", ""),
        ("genotype", "+/+ +/- -/-", "", ""),
        ("4sU", "labelled unlabelled", "", ""),
        ("class", "singlet doublet", "", ""),
        ("shift", "-1 0 1", "", ""),
    ],
)
def test_doublets_and_uncalled_cells_are_no_group(heading, real, doublets, uncalled):
    labels, truth = column(real, doublets, uncalled, seed=0)
    obs, settings = cells(**{heading: labels}), PrepareSettings(group_by=heading)
    with notes.collect(quiet=True) as said:
        groups = design.as_groups(obs, settings)
        assert design.unusable_cells(obs, settings).tolist() == list(truth == "doublet")
    assert groups.among(groups.uncalled).tolist() == list(truth == "uncalled")
    assert bool(said.warnings) == (truth != "real").any()


def test_a_word_that_may_be_a_group_is_kept_and_named():
    with notes.collect(quiet=True) as said:
        obs = cells(arm=["Negative", "a", "b"])
        groups = design.as_groups(obs, PrepareSettings(group_by="arm"))
    assert not groups.among(groups.uncalled).any() and "'Negative'" in said.warnings[0]


def test_samples_of_unknown_donors_are_not_one_person():
    obs = cells(sample=list("aabbccddee"), donor=np.repeat(["P", "NA", "P", "NA", None], 2))
    blocks = design.as_blocks(obs, PrepareSettings(blocks="donor"))
    assert pd.factorize(blocks.codes)[0][::2].tolist() == [0, 1, 0, 2, 3] and not blocks.uncalled


def test_uncalled_cells_are_no_sample():
    obs = cells(sample=["a", "b", "Negative", "Negative"], donor=["P", "Q", None, None])
    for name in obs:
        assert len(design.as_blocks(obs, PrepareSettings(blocks=name)).uncalled) == 2


@pytest.mark.parametrize(
    ("others", "sheet"), [(["LPS", "IFN", "rest"], None), (["LPS", "IFN"], "s")]
)
def test_a_small_sample_of_two_drugs_is_no_doublet(others, sheet):
    obs = cells(sample=[*others * 9, "LPS_IFN"])
    assert not design.unusable_cells(obs, PrepareSettings(blocks="sample", samples=sheet)).any()


def test_missing_labels_do_not_join_a_real_one():
    assert len(as_labels(pd.Series(["unlabelled", None, " "])).names) == 2


def ordered(*levels):
    return pd.Categorical(levels, ["unused", *levels], ordered=True)


@pytest.mark.parametrize(
    "rising",
    [
        [2, 10, 100],
        [-10.0, -2.0, 0.25, 0.5],
        ["2", "10", "high"],
        ["1e-05", "0,25", "0,5", "2"],
        ["day2", "day10"],
        ["day-2", "day-10"],
        ["100 nM", "1 µM", "10uM"],
        ["day 2", "Day 10"],
        ["30s", "5min"],
        ["0,125", "0,5", "500", "1,000"],
        ["2 weeks", "1 month", "18mo", "2yr"],
        ["30min", "2h", "12h", "2d"],
        pd.Categorical(["2", "10"]),
        ordered("early", "after"),
        ordered("low", "normal", "high"),
        ordered(10, 2),
    ],
)
def test_the_reference_is_the_first_in_the_groups_own_order(rising):
    obs = cells(arm=rising)
    groups = design.as_groups(obs[::-1], PrepareSettings(group_by="arm"))
    assert groups.codes[::-1].tolist() == list(range(len(obs)))
    assert design.default_reference(groups.names, groups.is_ordered) == groups.names[0]


@pytest.mark.parametrize(
    ("labels", "reference"),
    [
        (pd.Categorical(["case", "control"], ordered=True), "control"),
        (["post", "pre"], "pre"),
        (["LPS", "none"], "none"),
        (["before", "drug", "placebo"], "placebo"),
    ],
)
def test_a_control_is_the_reference_where_no_order_was_given(labels, reference):
    groups = design.as_groups(cells(arm=labels), PrepareSettings(group_by="arm"))
    assert design.default_reference(groups.names, groups.is_ordered) == reference


def test_a_group_is_found_as_it_was_typed():
    names = ["0", "0.5", "False", "wt", "WT"]
    found = [design.group_called(one, names) for one in ("0.0", "0,50", "FALSE", "WT", "Wt", "5")]
    assert found == ["0", "0.5", "False", "WT", None, None]


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize("setting", ["cell_type", "blocks", "group_by", "covariates"])
@pytest.mark.parametrize(
    ("labels", "named"),
    [
        (["Ctrl", "ctrl", "stim"], "'Ctrl' and 'ctrl'"),
        (["P1", "P1 ", "P2"], "'P1' and 'P1 '"),
        (["1", "1.0", "2"], "'1' and '1.0'"),
        (["61", "45", "38", "90+"], "'90+'"),
        ([61, 45.5, "6O"], "'6O'"),
        (["CD4+", "CD4-", "1"], ""),
        (["1", "2", "10"], ""),
    ],
)
def test_slips_of_typing_are_named(labels, named, setting, dtype):
    with notes.collect(quiet=True) as said:
        check_columns(
            cells(x=pd.Series(labels * 2, dtype=dtype)), PrepareSettings(**{setting: "x"})
        )
    assert named in "".join(said.warnings) and len(said.warnings) == bool(named)


@pytest.mark.parametrize(
    ("calls", "status", "words"),
    [
        ("assignment", "status", ["singlet", "doublet", "unassigned"]),
        ("souporcell_assignment", "souporcell_status", ["singlet", "doublet", "unassigned"]),
        ("SNG.BEST.GUESS", "DROPLET.TYPE", ["SNG", "DBL", "AMB"]),
    ],
)
def test_the_status_beside_a_call_overrules_it(calls, status, words):
    obs = cells(**{calls: [0, 1] * 3, status: pd.Categorical(np.repeat(words, 2))})
    settings = PrepareSettings(blocks=calls)
    assert design.unusable_cells(obs, settings).tolist() == [0, 0, 1, 1, 0, 0]
    blocks = design.as_blocks(obs, settings)
    assert names_of(blocks)[:2].tolist() == ["0", "1"]
    assert blocks.among(blocks.uncalled).tolist() == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("labels", "warns"),
    [
        ("0 1 0 1", True),
        ("clonotype1 clonotype2 " * 2, True),
        ("0 1 2 3", False),
        ("0 0 0 0", False),
    ],
)
def test_numbers_that_restart_in_each_sample_are_named(labels, warns):
    obs = cells(sample=list("aabb"), who=labels.split())
    with notes.collect(quiet=True) as said:
        design.as_blocks(obs, PrepareSettings(blocks="who", samples="sheet.csv"))
    assert ("numbered each sample" in "".join(said.warnings)) == warns


def test_quantities_are_checked_without_becoming_text(monkeypatch):
    monkeypatch.delattr("netdag.inputs.labels.columns.text_labels")
    obs = cells(size=[0.5, np.nan, 2.5])
    check_columns(obs, PrepareSettings(covariates=["size"], size_factors="size"))
    assert is_missing(obs["size"]).tolist() == [False, True, False]
