"""The files that name the genes and the cells of a Matrix Market file, with a header or without."""

import re
from pathlib import Path

import pandas as pd

from netdag.inputs.matrices.features import GENE_KIND, OTHER_KIND
from netdag.inputs.matrices.frames import text_index, typed_column
from netdag.inputs.matrices.orientation import CELL_ID, GENE_ID
from netdag.inputs.text.headings import counts_up, is_heading
from netdag.inputs.text.numbers import all_numbers, is_number
from netdag.inputs.text.table import read_table

_PREVIEW_ROWS = 100


def readings(path: Path) -> list[pd.DataFrame]:
    """The ways to read the file, the likeliest first. Without a header, columns are numbered."""
    table = read_table(path, preview=_PREVIEW_ROWS)
    top, *below = (row.fields for row in table.head)
    if not _may_be_header(top, below):
        return [pd.DataFrame([top, *(row.fields for row in table.body())])]
    # Labels may be empty in all of the first rows.
    rows = pd.DataFrame([row.fields for row in read_table(path).head])
    return [rows[1:].set_axis(list(rows.iloc[0]), axis=1), rows]


def _may_be_header(top: list[str], below: list[list[str]]) -> bool:
    if not top[0] or counts_up(top) or any(map(is_heading, top)):
        return True
    return any(
        all(map(looks, column)) and not looks(field)
        for field, *column in zip(top, *below, strict=True)
        for looks in (is_number, CELL_ID.search, GENE_ID.search)
        if column
    )


def cell_table(rows: pd.DataFrame) -> pd.DataFrame:
    """`obs`. Columns beside the names are kept as labels if a header names them."""
    (_, names), *others = _columns(rows)
    labels = {name: typed_column(fields, ",", "point") for name, fields in others if name}
    return pd.DataFrame(labels, index=text_index(names))


def gene_table(rows: pd.DataFrame) -> pd.DataFrame:
    """`var`. Cell Ranger writes id, symbol and type; pandas puts the names first."""
    (first, names), *others = _columns(rows)
    var = {name: typed_column(fields, ",", "point") for name, fields in others if name}
    for _, fields in others:
        if any(GENE_KIND.fullmatch(kind) or _is_stated(kind) for kind in set(fields)):
            var.setdefault("feature_types", pd.array(fields, dtype=object))
    second = others[0][1] if others else []
    if first == "" or not _can_name(second):
        return pd.DataFrame(var, index=text_index(names))
    ids, symbols = (second, names) if _are_ids(second) and not _are_ids(names) else (names, second)
    index = text_index(symbol or spare for symbol, spare in zip(symbols, ids, strict=True))
    return pd.DataFrame(var | {"gene_ids": ids}, index=index)


def _columns(rows: pd.DataFrame) -> list[tuple[str | None, list[str]]]:
    """Each heading, None without a header, and its fields. Row numbers give way to names."""
    columns = [(name if isinstance(name, str) else None, list(each)) for name, each in rows.items()]
    heading, first = columns[0]
    numbered = all(map(str.isdigit, first)) if heading == "" else counts_up(first)
    if len(columns) == 1:
        return columns
    second = columns[1][1]
    if (heading == "" and first == second) or (numbered and _can_name(second, heading == "")):
        return columns[1:]
    return columns


def _can_name(fields: list[str], numbers: bool = False) -> bool:
    """Names seldom repeat, unlike labels."""
    filled = list(filter(None, fields))
    return len(set(filled)) > len(filled) / 2 and (numbers or not all_numbers(filled))


def _are_ids(fields: list[str]) -> bool:
    return sum(bool(GENE_ID.search(field)) for field in fields) > len(fields) / 2


def _is_stated(kind: str) -> bool:
    """Whether this is one of Cell Ranger's types, and not a gene such as the fly's `ab`."""
    return bool(OTHER_KIND.fullmatch(kind) and re.search(r" |^Peaks$|^Custom$", kind))
