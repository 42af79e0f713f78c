import csv
import gzip
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netdag.inputs.priors.lists import read_names, read_tiers
from netdag.inputs.priors.networks import read_network
from netdag.inputs.text.files import decode
from netdag.inputs.text.table import read_table
from netdag.util import notes
from netdag.util.errors import NetdagError

NAMES = st.sampled_from(["NA", "null", "TRUE", "SEPT2", "1-Mar", "ID2", "IDS"]) | st.from_regex(
    r"[BQé][a-c0-9 ,;'\"/_ü|-]{0,6}[0-9k]", fullmatch=True
)
VALUES = st.just(0.0) | st.integers(1, 10**6).map(float) | st.floats(-1e20, 1e20)
STYLES = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t"),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "corner": st.sampled_from([[], [""], ["gene"]]),
        "title": st.sampled_from([None, "Counts of May", "Table 1; day 2, raw"]),
        "margin": st.integers(0, 1),
        "trailing": st.integers(0, 2),
        "empty_rows": st.sets(st.integers(0, 6), max_size=2),
        "comma": st.booleans(),
        "declared": st.booleans(),
        "zipped": st.booleans(),
    }
)


def saved(header, body, style):
    """The table as a spreadsheet, R or a person might save it."""
    rows = [style["corner"] + header, *body]
    if style["title"]:
        rows.insert(0, [style["title"]])
    rows = [[""] * style["margin"] + row + [""] * style["trailing"] for row in rows]
    for position in style["empty_rows"]:
        rows.insert(position, [""] * len(rows[-1]))
    stream = io.StringIO()
    if style["declared"]:
        stream.write(f"sep={style['delimiter']}{style['line_end']}")
    dialect = {key: style[key] for key in ("delimiter", "quoting")}
    csv.writer(stream, lineterminator=style["line_end"], **dialect).writerows(rows)
    content = stream.getvalue().encode(style["encoding"])
    return gzip.compress(content) if style["zipped"] else content


@settings(max_examples=250)
@given(st.lists(NAMES, min_size=2, max_size=5), st.lists(NAMES, min_size=3, max_size=5), st.data())
def test_a_matrix_survives_any_way_of_saving(tmp_path_factory, opened, dense, cells, genes, data):
    style = data.draw(STYLES)
    size = len(genes) * len(cells)
    values = np.reshape(data.draw(st.lists(VALUES, min_size=size, max_size=size)), (len(genes), -1))
    values[-1, -1] = 0.5
    mark = "," if style["comma"] else "."
    body = [
        [gene, *(repr(value).removesuffix(".0").replace(".", mark) for value in row)]
        for gene, row in zip(genes, values.tolist(), strict=True)
    ]
    path = tmp_path_factory.getbasetemp() / "matrix.txt"
    path.write_bytes(saved(cells, body, style))
    source = opened(path, genes_in="rows")
    assert list(source.obs.index) == cells
    assert list(source.layers["X"].var.index) == genes
    assert dense(source.layers["X"]).tolist() == values.T.tolist()


@settings(max_examples=150)
@given(st.lists(st.lists(NAMES, min_size=3, max_size=3), min_size=2, max_size=6), STYLES)
def test_text_survives_any_way_of_saving(tmp_path_factory, body, style):
    path = tmp_path_factory.getbasetemp() / "labels.txt"
    path.write_bytes(saved(["kind", "site"], body, style))
    header = [*(style["corner"] or [""]), "kind", "site"]
    assert [row.fields for row in read_table(path).head] == [header, *body]


@settings(max_examples=200)
@given(st.binary(max_size=20) | st.text('ab1.,;\t\n\r" #', max_size=40).map(str.encode))
def test_nonsense_is_read_or_refused_but_never_crashes(tmp_path_factory, opened, content):
    path = tmp_path_factory.getbasetemp() / "nonsense.csv"
    path.write_bytes(content)
    for read in (read_names, read_network, read_tiers, lambda file: opened(file, genes_in="rows")):
        try:
            read(str(path))
        except NetdagError as error:
            assert not isinstance(error.__cause__, LookupError | TypeError | AttributeError)


def test_code_pages(write):
    with notes.collect() as found:
        assert decode(write("a: naïve\r\n".encode("cp1252"))) == "a: naïve\n"
    assert "'naïve' looks wrong" in found.warnings[0]
    assert decode(write("ö ".encode() + "é".encode("cp1252"))) == "ö é"
    assert decode(write("клетка".encode("cp1251")), "cp1251") == "клетка"
    assert decode(write("клетка"), "cp1251") == "клетка"
    with pytest.raises(NetdagError, match="set `encoding`"):
        decode(write("静".encode("cp932")))
    with pytest.raises(NetdagError, match="unknown"):
        decode(write(b"\xe9"), "western")


def test_an_open_quote_does_not_swallow_rows(write):
    with pytest.raises(NetdagError, match="line 2: a quote"):
        read_table(Path(write('cell,type\na,"T\nb,B\nc,"NK"\n')))
    table = read_table(Path(write('cell,note\na,"two\nlines"\nb,B\n')))
    assert table.head[1:] == [(2, ["a", "two\nlines"]), (4, ["b", "B"])]


def test_what_is_skipped_is_noted(write):
    with notes.collect() as found:
        table = read_table(Path(write('# by hand\nMy table\ngene,n\n="SEPT2", 1\u200b\n')))
    assert [row.fields for row in table.head] == [["gene", "n"], ["SEPT2", "1"]]
    assert "comment lines" in found.decisions[0]
    assert "'My table'" in found.decisions[1]
