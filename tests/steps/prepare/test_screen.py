import numpy as np
import pandas as pd
import pytest

from netdag import NetdagError
from netdag.inputs.guides import patterns as guides
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.plan import make_plan

GENES = {name.casefold(): name for name in ["STAT1", "IRF1", "HLA-A", "MYC", "CPQ", "SGK1", "WT1"]}


STYLES = {
    "plain": (
        "control;NT;non-targeting;NTg4;non-targeting_00012;NTC_3;sgNT1;ctrl+ctrl: \n"
        "STAT1;stat1;STAT1g2;STAT1_1;STAT1-2;sgSTAT1_3;STAT1_sg1;STAT1+ctrl;NTg1|STAT1g1: STAT1\n"
        "STAT1+IRF1;IRF1,STAT1;STAT1_IRF1;STAT1 IRF1;['STAT1','IRF1'];STAT1_1_IRF1_2: IRF1 STAT1\n"
        "HLA-A;HLA-A_2;HLA-Ag1: HLA-A\nMYC-D: MYC\nSGK1: SGK1\nWT1;WT1g2: WT1\n"
        "JAK2;JAK2g1;JAK2_4: JAK2\nMYC_JAK2;JAK2_MYC: JAK2 MYC\nMYC_JAK1: JAK1 MYC\n"
        "Pag1: Pag1\nCtsg: Ctsg"
    ),
    "unmeasured": "STAT1: STAT1\nIRF1: IRF1\nNKX2-5: NKX2-5\nNutlin_1: =\nNutlin_100: =",
    "named after a gene": "MYC;MYC_1: MYC\nIRF1_1: IRF1\nMYC-IRF1: IRF1 MYC\n"
    "MYC-AS1;MYC-AS1_2;sgMYC-AS1;MYC-AS1g1: MYC-AS1\nWT1-AS;IRF1-DT;IRF1.IT1;MYC_AS2: =\n"
    "MYC-AS1+IRF1;IRF1_MYC-AS1: IRF1 MYC-AS1",
    "only antisense": "MYC-AS1;IRF1-AS1;STAT1-AS1: =",
    "unexplained parts": "MYC: MYC\nIRF1: IRF1\nSTAT1: STAT1\nMYC_IRF1: IRF1 MYC\n"
    "MYC-NUTM1;IRF1-GFP;STAT1.MUT;STAT1 HIGH: =",
    "numbered families": "MYC-1;MYC-2: MYC\nIRF1-1: IRF1\nJAK2-1: JAK2\n"
    "NKX2-1-1;NKX2-1-2: NKX2-1\nNKX2-5-1: NKX2-5",
    "printed lists": "['MYC' 'IRF1'];('MYC', 'IRF1');c(\"MYC\", \"IRF1\"): IRF1 MYC\n('MYC',): MYC",
    "Norman": "NegCtrl10_NegCtrl0__NegCtrl10_NegCtrl0: \nMYC_NegCtrl0__MYC_NegCtrl0_1: MYC\n"
    "JAK2_NegCtrl0__JAK2_NegCtrl0: JAK2\nMYC_JAK2__MYC_JAK2: JAK2 MYC",
    "Replogle": "8001_MYC_P1P2_ENSG00000136997: MYC\n17_IRF1_P1_ENSG00000125347: IRF1\n"
    "93_JAK2_P2_ENSG00000096968: JAK2\n10755_non-targeting_non-targeting_non-targeting: ",
    "Replogle's guides": "CPQ_+_97657557.23-P1P2|CPQ_-_97657571.23-P1P2: CPQ\n"
    "JAK2_-_4985245.23-P1|JAK2_+_4985301.23-P1: JAK2\nnon-targeting_00012|non-targeting_00013: ",
    "Dixit": "p_sgMYC_1: MYC\np_sgIRF1_12: IRF1\np_sgJAK2_3: JAK2\np_INTERGENIC216151: ",
    "Adamson": "MYC_pDS353;MYC_only_pMJ145: MYC\nMYC_IRF1_pMJ150: IRF1 MYC\nJAK2_pBA570: JAK2\n"
    "63(mod)_pBA580;Gal4-4(mod)_pBA582;3x_neg_ctrl_pMJ144-1: ",
    "Gasperini": "MYC_TSS: MYC\nMYC_TSS_IRF1_TSS: IRF1 MYC\nscrambled_12;random_3: \n"
    "chr1.4081_top_two;chr1.4081_second_two: chr1.4081\nMYC_TSS_chr2.7_top_two: MYC chr2.7",
    "short controls": "sgMYC: MYC\nsgIRF1: IRF1\nsgNC;sgNeg1: ",
    "Mixscape": "MYC KO: MYC\nIRF1 KO: IRF1\nJAK2 KO: JAK2\nNT: ",
    "Joung": "TFORF1001-MYC: MYC\nTFORF0002-IRF1: IRF1\nTFORF0003-JAK2: JAK2",
    "two ways": "MYC_KO;MYC_OE;IRF1_KO;IRF1_OE;MYC_R175H;MYC_0.5;MYC_10ng: =",
    "drugs": "(+)-JQ1;(-)-JQ1;2,4-DNP;Nutlin_1;Nutlin_100;MG-132;PD 0325901;0.1;1.0;-1: =\n"
    "Dex+LPS: Dex LPS",
}
"""Lines of labels and their targets. `=` stands for the label itself."""


@pytest.mark.parametrize("style", STYLES)
def test_labels_are_read_as_people_write_them(style):
    lines = (line.split(": ") for line in STYLES[style].split("\n"))
    expected = {
        label: [label] if targets == "=" else targets.split()
        for labels, targets in lines
        for label in labels.split(";")
    }
    pattern = guides.Pattern(expected, guides.is_usual_control, lambda x: GENES.get(x.casefold()))
    assert {label: pattern.targets(label) for label in expected} == expected


@pytest.mark.parametrize(
    ("given", "controls", "others"),
    [
        ("0", "0 0.0", "0.1 0.5 10"),
        ("DMSO", "dmso DMSO_2", "DMSO_wash"),
        ("day0", "day0", "day0.5"),
    ],
)
def test_a_control_is_one_by_all_its_label(given, controls, others):
    labels = f"{controls} {others}".split()
    assert [one for one in labels if guides.is_named_control(one, given)] == controls.split()


@pytest.fixture
def screen(counts):
    labels = ["NT", "G0007g1", "G0007g2", "G0007+KINASE", "KINASE_1", None]
    counts.obs["guide"] = np.resize(np.array(labels, dtype=object), 120)
    return counts


def test_measured_targets_join_and_each_reading_is_reported(screen, run, said):
    prepared = run(screen, perturbation="guide", genes="G0001,G0002")
    assert prepared.genes == ["G0001", "G0002", "G0007"]
    assert prepared.screen.names == ["G0007", "KINASE"]
    assert prepared.causes[:6].tolist() == [[0, 0], [1, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
    assert prepared.design[:6, -1].tolist() == [0, 0, 0, 0, 0, 1]
    text = " ".join(said.decisions)
    for part in ("'NT' are the controls", "G0007g1 → G0007", "count: 'KINASE'", "20 cells have no"):
        assert part in text


def test_named_controls_replace_the_usual_ones(screen, run):
    assert run(screen, perturbation="guide", control="KINASE").screen.names == ["G0007", "NT"]
    with pytest.raises(NetdagError, match=r"`control` names 'NTT'.*Did you mean 'NT'"):
        run(screen, perturbation="guide", control="NTT")


def test_a_table_may_list_a_cell_once_for_each_guide(counts, run, tmp_path):
    rows = [f"{cell},{'NT' if n % 2 else 'G0003_1'},9" for n, cell in enumerate(counts.obs_names)]
    rows += [f"{cell},G0004_2,4" for cell in counts.obs_names[:10]]
    (table := tmp_path / "calls.csv").write_text("\n".join(["cell,guide,umis", *rows]))
    causes = run(counts, cell_labels=table, perturbation="guide").causes
    assert causes[[0, 1, 10, 11]].tolist() == [[1, 1], [0, 1], [1, 0], [0, 0]]


@pytest.mark.parametrize("word", ["multiple", "Multiplet", "multi_guide", "Ignore", "no call", []])
@pytest.mark.parametrize("kind", [list, np.array, str])
def test_cells_may_hold_lists_or_say_that_they_have_no_call(counts, word, kind):
    labels = [["NT"], ["G0001"], ["G0002", "G0001"], [word] if word else []]
    counts.obs["guide"] = pd.Series([kind(one) for one in labels * 30], counts.obs_names)
    screen = screen_of(counts, perturbation="guide")
    assert screen.members[:4].toarray().tolist() == [[0, 0], [1, 0], [1, 1], [0, 0]]
    assert screen.unassigned[:4].tolist() == [False, False, False, True]


def screen_of(cells, **settings):
    return make_plan(cells, PrepareSettings(**settings)).screen


REFERENCE = """name,id,feature_type,target_gene_id,target_gene_name
CD3,CD3,Antibody Capture,,
sg,a,CRISPR Guide Capture,ENSG01,G0001
sg,b,CRISPR Guide Capture,G0002,
a,lacz,CRISPR Guide Capture,Non-Targeting,LacZ
gfp,gfp,CRISPR Guide Capture,Non-Targeting,
bad,bad,CRISPR Guide Capture,Ignore,G0003
nil,nil,CRISPR Guide Capture,None,None
NT-9,NT-9,CRISPR Guide Capture,NA,NA
jq1,jq1,CRISPR Guide Capture,(+)-JQ1,(+)-JQ1
"""
CALLS = {"a": "G0001", "b": "G0002", "jq1": "(+)-JQ1", "a|bad": "G0001", "a|lacz": "G0001"}
CALLS |= dict.fromkeys(["lacz", "gfp", "NT-9", "lacz|gfp"], "")
CALLS |= dict.fromkeys(["bad", "nil", "lacz|bad"], "unassigned")


@pytest.mark.parametrize("origin", ["perturbation", "guide_counts"])
def test_a_feature_reference_is_read_by_cell_rangers_rules(counts, origin, tmp_path):
    (path := tmp_path / "reference.csv").write_text(REFERENCE)
    counts.obs["calls"] = list(CALLS) * 10
    counts.obsm["calls"] = counts.obs["calls"].str.get_dummies()
    screen = screen_of(counts, guide_targets=path, **{origin: "calls"})
    found = ["".join(np.compress(row, screen.names)) for row in screen.members.toarray()]
    assert np.where(screen.unassigned, "unassigned", found).tolist() == [*CALLS.values()] * 10


def test_named_controls_and_shared_names_in_a_feature_reference(counts, tmp_path):
    (path := tmp_path / "reference.csv").write_text(REFERENCE)
    counts.obs["calls"] = ["a", "lacz"] * 60
    settings = {"perturbation": "calls", "guide_targets": path}
    for control in ("LacZ", "Non-Targeting"):
        assert screen_of(counts, control=control, **settings).names == ["G0001"]
    counts.obs["calls"] = ["sg", "lacz"] * 60
    with pytest.raises(NetdagError, match=r"'sg'.*several targets"):
        screen_of(counts, **settings)


def test_what_cannot_be_a_screen_is_refused(screen, run):
    with pytest.raises(NetdagError, match="coincide with every perturbation"):
        run(screen, perturbation="guide", covariates="guide")
    screen.obs["guide"] = "control"
    with pytest.raises(NetdagError, match="none of its labels"):
        run(screen, perturbation="guide")
