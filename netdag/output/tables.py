"""Tab-separated result tables that read back exactly as they were written."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

_TEXT_COLUMNS = {"source", "target", "learners", "learner", "cell_network", "status", "groups"}

_FORMULA = r"'*[=+\-@\t\r]"
"""Spreadsheets run text that starts like this, so it is written behind an apostrophe."""


def rounded(table: pd.DataFrame, digits: int = 6) -> pd.DataFrame:
    """Keep the significant digits that are worth printing, in the types that `read_table` gives."""
    table = table.astype({column: _type_of(column) for column in table})
    for column in table.select_dtypes("float"):
        table[column] = np.array([float(f"{value:.{digits}g}") for value in table[column].tolist()])
    return table


def write_table(table: pd.DataFrame, path: Path, separator: str = "\t") -> None:
    table = table.copy()
    for column in table.select_dtypes(["object", "string"]):
        risky = {text: f"'{text}" for text in table[column].unique() if re.match(_FORMULA, text)}
        table[column] = table[column].replace(risky)
    table.to_csv(path, sep=separator, index=False, lineterminator="\n", encoding="utf-8")


def read_table(path: Path) -> pd.DataFrame:
    header = pd.read_csv(path, sep="\t", nrows=0).columns
    text = [column for column in header if column in _TEXT_COLUMNS]
    table = pd.read_csv(
        path,
        sep="\t",
        dtype={column: _type_of(column) for column in header},
        keep_default_na=False,
        na_values={column: [""] for column in header if column not in text},
        float_precision="round_trip",
    )
    for column in text:
        quoted = {old: old[1:] for old in table[column].unique() if re.match(f"'{_FORMULA}", old)}
        table[column] = table[column].replace(quoted)
    return table


def _type_of(column: str) -> str:
    """Types are fixed by name, since an empty table or column does not show them."""
    if column in _TEXT_COLUMNS:
        return "str"
    if column in {"directed", "oriented_by_prior", "chosen"}:
        return "bool"
    if column == "df" or column.startswith(("n_", "edges_")):
        return "int64"
    return "boolean" if column == "within_cell_types" else "float64"
