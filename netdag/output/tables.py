"""Tab-separated result tables that read back exactly as they were written."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netdag.output.catalogue import Table

_FORMULA = r"'*[=+\-@\t\r]"
"""Spreadsheets run text that starts like this, so it is written behind an apostrophe."""


def rounded(table: pd.DataFrame, described: Table) -> pd.DataFrame:
    """Keep the significant digits that are worth printing, in the types that `read_table` gives."""
    table = table.astype({column: described.type_of(column) for column in table})
    style = f".{described.digits}g"
    for column in table.select_dtypes("float"):
        table[column] = np.array([float(format(value, style)) for value in table[column].tolist()])
    return table


def defused(text: str) -> str:
    return f"'{text}" if re.match(_FORMULA, text) else text


def write_table(table: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    table = table.copy()
    quoting: Any = csv.QUOTE_NONNUMERIC if "\r" in "".join(table.columns) else csv.QUOTE_MINIMAL
    for column in table.select_dtypes(["object", "string"]):
        texts = table[column].unique()
        # Python quotes only the line ends that it writes itself.
        quoting = csv.QUOTE_NONNUMERIC if any("\r" in text for text in texts) else quoting
        risky = {text: safe for text in texts if (safe := defused(text)) != text}
        table[column] = table[column].replace(risky)
    # Python prints a float as numpy does, in half the time.
    table.astype(dict.fromkeys(table.select_dtypes("float64"), object)).to_csv(
        path, sep="\t", index=False, lineterminator="\n", encoding="utf-8", quoting=quoting
    )


def read_table(path: Path, described: Table) -> pd.DataFrame:
    header = pd.read_csv(path, sep="\t", nrows=0).columns
    text = [column for column in header if described.type_of(column) == "str"]
    table = pd.read_csv(
        path,
        sep="\t",
        dtype={column: described.type_of(column) for column in header},
        keep_default_na=False,
        na_values={column: [""] for column in header if column not in text},
        float_precision="round_trip",
    )
    for column in text:
        quoted = {old: old[1:] for old in table[column].unique() if re.match(f"'{_FORMULA}", old)}
        table[column] = table[column].replace(quoted)
    return table
