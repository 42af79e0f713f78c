import numpy as np
import pytest

from netdag import NetdagError
from netdag.steps.prepare import guides

GENES = {name.casefold(): name for name in ["STAT1", "IRF1", "HLA-A", "MYC", "CPQ", "SGK1", "WT1"]}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("control NT non-targeting ctrl NTg4 non-targeting_00012 NTC_3 sgNT1 ctrl+ctrl", []),
        (
            "STAT1 stat1 STAT1g2 STAT1_1 STAT1-2 sgSTAT1_3 STAT1_sg1 STAT1+ctrl NTg1|STAT1g1",
            ["STAT1"],
        ),
        ("STAT1+IRF1 IRF1,STAT1 STAT1_IRF1 STAT1g1;IRF1g2 ['STAT1','IRF1']", ["IRF1", "STAT1"]),
        ("HLA-A HLA-A_2 HLA-Ag1", ["HLA-A"]),
        ("CPQ_+_97657557.23-P1P2 CPQ_ctrl", ["CPQ"]),
        ("MYC-D", ["MYC"]),
        ("SGK1", ["SGK1"]),
        ("WT1 WT1g2", ["WT1"]),
        ("JAK2 JAK2g1 JAK2_4", ["JAK2"]),
        ("NKX2-5", ["NKX2-5"]),
        ("Pag1", ["Pag1"]),
        ("Ctsg", ["Ctsg"]),
    ],
)
def test_labels_are_read_as_people_write_them(labels, expected):
    for label in labels.split():
        found = guides.targets_in(label, guides.is_usual_control, lambda x: GENES.get(x.casefold()))
        assert found == expected, label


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


def test_what_cannot_be_a_screen_is_refused(screen, run):
    with pytest.raises(NetdagError, match="coincide with every perturbation"):
        run(screen, perturbation="guide", covariates="guide")
    screen.obs["guide"] = "control"
    with pytest.raises(NetdagError, match="none of its labels"):
        run(screen, perturbation="guide")
