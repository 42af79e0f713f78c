import anndata
import numpy as np
import pandas as pd
import pytest

from netdag.util import notes
from netdag.util.errors import NetdagError

CELLS = ["AAACCTGAGA-1", "CCACCTGAGA-1", "NA"]
FIRST, SECOND, _ = CELLS


@pytest.fixture
def labelled(opened, write):
    def labelled(text=None, cells=CELLS, **settings):
        adata = anndata.AnnData(np.ones((len(cells), 2)), obs=pd.DataFrame(index=cells))
        return opened(adata, cell_labels=text and write(text), **settings).obs

    return labelled


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (f"cell,kind\nNA,c\n{SECOND},b\nother,z\n{FIRST},a\n", "kind"),
        (f'"kind"\n"{FIRST}"\t"a"\n"{SECOND}"\t"b"\n"NA"\t"c"\n', "kind"),
        (f",bc,kind\n0,{FIRST},a\n1,{SECOND},b\n2,NA,c\n", "kind"),
        (f"Zellen vom Mai;\nArt;Zelle\na;{FIRST}\nb;{SECOND}\nc;NA\nc;NA\n", "Art"),
        (f"{FIRST},a\n{SECOND},b\nNA,c\n", "label"),
        ("cell,kind\nAAACCTGAGA.1,a\nCCACCTGAGA.1,b\nNA,c\n", "kind"),
        ("cell,kind\nAAACCTGAGA,a\nCCACCTGAGA,b\nNA,c\n", "kind"),
    ],
)
def test_labels_are_matched_by_name(text, column, labelled):
    assert labelled(text).to_dict("list") == {column: ["a", "b", "c"]}


def test_missing_labels_and_na(labelled):
    with notes.collect() as found:
        obs = labelled(f"cell;kind;depth;note\n{FIRST};NA;NA;\n{SECOND};T;2,5;fine\n")
    assert obs["kind"].fillna("missing").tolist() == ["NA", "T", "missing"]
    assert obs["depth"].fillna(-1).tolist() == [-1, 2.5, -1]
    assert obs["note"].isna().tolist() == [True, False, True]
    assert "no labels for 1 of the 3 cells" in found.warnings[0]
    assert "'NA' in column 'kind'" in found.warnings[1]


def test_labels_that_numbers_would_merge_stay_text(labelled):
    obs = labelled(f"cell,clone,well,n\n{FIRST},1.1,01,1\n{SECOND},1.10,02,2\nNA,2,03,2\n")
    assert obs.to_dict("list") == {
        "clone": ["1.1", "1.10", "2"],
        "well": ["01", "02", "03"],
        "n": [1, 2, 2],
    }


def test_one_word_among_numbers_is_pointed_out(labelled):
    cells = [f"c{number}" for number in range(20)]
    rows = "".join(f"{cell},{depth or '#DIV/0!'}\n" for depth, cell in enumerate(cells))
    with notes.collect() as found:
        labelled(f"cell,depth\n{rows}", cells)
    assert "Because of '#DIV/0!'" in found.warnings[0]


def test_a_code_page(labelled):
    obs = labelled("cell,kind\nNA,клетка\n".encode("cp1251"), encoding="cp1251")
    assert obs.loc["NA", "kind"] == "клетка"


@pytest.mark.parametrize(
    ("text", "cells", "message"),
    [
        ("cell,kind\nc1,T\n", CELLS, f"matrix has '{FIRST}'.*table has 'c1'"),
        ("cell,kind\nNA,T\nNA,B\n", CELLS, "lines 2 and 3"),
        ("cell\nNA\n", CELLS, "no labels"),
        (",kind\n1,T\n2,B\n3,T\n", ["0", "1", "2"], "from 0 in the matrix but from 1"),
    ],
)
def test_tables_that_do_not_fit(text, cells, message, labelled):
    with pytest.raises(NetdagError, match=message):
        labelled(text, cells)


def test_pattern(labelled):
    with notes.collect() as found:
        obs = labelled(cells=["H1_Exp1.001", "NA_2", "odd"], cell_type_pattern="^([^_]+)_")
    assert obs["cell_type"].astype(object).fillna("missing").tolist() == ["H1", "NA", "missing"]
    assert "'odd'" in found.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("(", "not a regular expression"), ("A+", "in brackets"), ("(z)", f"no cell name: '{FIRST}'")],
)
def test_bad_patterns(pattern, message, labelled):
    with pytest.raises(NetdagError, match=message):
        labelled(cell_type_pattern=pattern)
