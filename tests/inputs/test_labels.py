from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from netdag.inputs.labels.table import join_labels, join_sheet
from netdag.inputs.samples.sheet import read_sheet
from netdag.settings.data import PrepareSettings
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


def test_labels_that_numbers_would_merge_stay_text(labelled):
    obs = labelled(f"cell,clone,well,n\n{FIRST},1.1,01,1\n{SECOND},1.10,02,2\nNA,2,03,2\n")
    assert obs.to_dict("list") == {
        "clone": ["1.1", "1.10", "2"],
        "well": ["01", "02", "03"],
        "n": [1, 2, 2],
    }


def test_a_code_page(labelled):
    obs = labelled("cell,kind\nNA,клетка\n".encode("cp1251"), encoding="cp1251")
    assert obs.loc["NA", "kind"] == "клетка"


@pytest.mark.parametrize(
    ("text", "cells", "message"),
    [
        ("cell,kind\nc1,T\n", CELLS, f"matrix has '{FIRST}'.*table has 'c1'"),
        ("cell,kind\nNA,T\nNA,B\n", CELLS, "lines 2 and 3"),
        (",barcode,kind\n1,AC,T\n2,TT,B\n", ["1", "2", "3"], "row numbers do not cover"),
        ("cell\nNA\n", CELLS, "no labels"),
        (",kind\n1,T\n2,B\n3,T\n", ["0", "1", "2"], "from 0 in the matrix but from 1"),
        ("cell_id,kind\n3,T\n1,B\n2,T\n", ["0", "1", "2"], "from 0 in the matrix but from 1"),
    ],
)
def test_tables_that_do_not_fit(text, cells, message, labelled):
    with pytest.raises(NetdagError, match=message):
        labelled(text, cells)


BARCODES = ["".join(np.random.default_rng(k).choice(list("ACGT"), 16)) for k in range(12)]
TRUTH = pd.DataFrame(
    [(f"s{k}", k, f"{code}-1", n) for k in (1, 2, 3) for n, code in enumerate(BARCODES, 1)],
    columns=["sample", "fov", "barcode", "cell_ID"],
).assign(cell_id=range(1, 37), kind=[f"k{k}" for k in range(36)])
KEYS = [
    # The cells' names, the columns of obs, and those of the table.
    ("{cell_id}", "", "cell_id"),
    ("{cell_id}", "", "EntityID=cell_id fov"),
    ("{cell_id}", "", "nucleus=cell_id"),
    ("{row}", "cell_id", "cell_id"),
    ("{row}", "fov cell_ID", "fov cell_ID"),
    ("{row}", "sample barcode", "sample barcode"),
    ("{fov}_{cell_ID}", "fov cell_ID", "fov cell_ID"),
    ("{cell_ID}_{fov}", "", "fov cell_ID"),
    ("{cell_ID}", "fov", "fov cell_ID"),
    ("c_1_{fov}_{cell_ID}", "fov cell_ID", "fov cell_ID"),
    ("{sample}_{barcode}", "sample", "sample barcode"),
    ("{sample}_{barcode}", "sample", "orig.ident=sample cell=barcode"),
    ("{sample}_{barcode}", "sample", "origin=sample bc=bare"),
    ("{row}", "sample fov=half cell_ID=place", "sample fov=half cell_ID=place"),
    ("0{fov}_{barcode}", "", "fov barcode"),
    ("{sample}:{bare}", "", "sample barcode"),
    ("{barcode}-{sample}", "", "sample barcode"),
    ("{barcode}_{fov}", "sample", "sample barcode"),
    ("{bare}-{fov}", "sample", "library_id=sample barcode"),
    ("{barcode}", "sample", "sample barcode"),
    ("{barcode}", "batch=fov", "batch=fov Barcode=bare"),
]


@pytest.mark.parametrize(("names", "in_obs", "in_table"), KEYS)
def test_a_table_is_matched_by_its_key_in_any_order(names, in_obs, in_table, tmp_path):
    truth = TRUTH.assign(row=range(36), bare=TRUTH["barcode"].str[:-2])
    truth["half"], truth["place"] = divmod(truth["cell_ID"] - 1, 6)

    def columns(text):
        return truth.assign(**{x.split("=")[0]: truth[x.split("=")[-1]] for x in text.split()})[
            [one.split("=")[0] for one in text.split()]
        ]

    obs = columns(in_obs).set_axis([names.format(**row) for row in truth.to_dict("records")])
    for seed in range(4):
        random = np.random.default_rng(seed)
        # Either side lacks some cells, and R or pandas may have numbered the rows.
        table = columns(f"{in_table} kind").sample(33, random_state=seed)
        table = table[random.permutation(table.columns)]
        expected = truth["kind"].where(truth.index.isin(table.index), "")
        table.set_axis(np.arange(33) + seed % 2).to_csv(tmp_path / "t.csv", index=seed < 3)
        kept = np.sort(random.permutation(36)[: 36 if seed % 3 or "row" in names else 30])
        found = join_labels(obs.iloc[kept], tmp_path / "t.csv", PrepareSettings())
        assert found["kind"].fillna("").tolist() == expected[kept].tolist(), seed


def test_one_sample_takes_its_own_rows_of_a_table_of_all(tmp_path):
    TRUTH[["barcode", "sample", "kind"]].drop(12).to_csv(tmp_path / "t.csv")
    obs = TRUTH[12:24].set_index("barcode")[["sample"]]
    found = join_labels(obs, tmp_path / "t.csv", PrepareSettings())
    assert found["kind"].fillna("").tolist() == ["", *TRUTH["kind"][13:24]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (",kind,n\n1,a,2\n2,b,2\n3,c,1\n", ""),
        ("cell_id,kind\n3.0,c\n2.0,b\n1e+00,a\n", ""),
        (",label,kind\n1,3,c\n3,2,b\n2,1,a\n", "column 'label' was used"),
        ("n,segment,kind\n1,3,c\n2,1,a\n3,2,b\n", "column 'segment' was used"),
        ("id,cell_id,kind\n1,3,c\n2,1,a\n3,2,b\n", ""),
        (",cell_id,kind\n1,003,c\n2,001,a\n3,002,b\n", ""),
        (",barcode,kind\n1,AC,a\n2,GT,b\n3,TT,c\n", "only count the rows"),
    ],
)
def test_numbers_name_cells_where_nothing_else_does(text, warning, labelled):
    with notes.collect() as found:
        assert labelled(text, ["1", "2", "3"])["kind"].tolist() == ["a", "b", "c"]
    assert warning in "".join(found.warnings) and len(found.warnings) == bool(warning)


def test_a_cells_rows_must_agree_only_in_the_columns_that_are_used(write):
    contigs = "barcode,chain,umis,clone\na,TRA,3,c1\na,TRB,9,c1\nb,TRA,1,None\nb,TRB,2,c2\n"
    path = Path(write(contigs + "c,TRA,4,\nc,TRB,4,\nother,TRA,1,c3\nother,TRB,1,c4\n"))
    obs = pd.DataFrame(index=list("abc"))
    found = join_labels(obs, path, PrepareSettings(blocks="clone"))
    assert found.fillna("").to_dict("list") == {"clone": ["c1", "c2", ""]}
    for settings in ({"cell_type": "chain"}, {"covariates": ["depth", "umis"]}):
        with pytest.raises(NetdagError, match="'a' on lines 2 and 3"):
            join_labels(obs, path, PrepareSettings(**settings))


@pytest.mark.parametrize(
    ("text", "decimal"),
    [
        ("sample,path,dose\n1,a,1.125\n2,b,2\n", "auto"),
        ("sample,path,dose\n1,a,1.125\n2,b,2\n", "comma"),
        ("sample;path;dose\n1;a;1,125\n2;b;2\n", "comma"),
    ],
)
def test_a_sheets_numbers_are_read_as_a_tables(text, decimal, write):
    join_sheet(obs := pd.DataFrame(index=list("xy")), read_sheet(write(text)), [1, 0], decimal)
    assert obs.to_dict("list") == {"sample": ["2", "1"], "dose": [2, 1.125]}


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


@pytest.mark.parametrize(("own", "warns"), [("aabb", False), ("aaaa", False), ("abcd", True)])
def test_a_sheet_that_overwrites_finer_labels_says_so(own, warns, write):
    obs, sheet = pd.DataFrame({"sample": list(own)}), write("sample,path\nx,x\ny,y\n")
    with notes.collect(quiet=True) as said:
        join_sheet(obs, read_sheet(sheet), [0, 0, 1, 1], "auto")
    assert bool(said.warnings) == warns
