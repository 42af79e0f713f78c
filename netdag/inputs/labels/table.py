"""Label cells from a separate table, or from a pattern in their names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netdag.inputs.matrices.frames import typed_column
from netdag.inputs.text.columns import Columns, read_columns
from netdag.inputs.text.headings import counts_up
from netdag.inputs.text.numbers import MISSING, is_number
from netdag.settings.read import ReadSettings
from netdag.util import notes
from netdag.util.errors import NetdagError, some

_LANES = {"lane", "sample", "batch", "library", "channel", "donor", "replicate", "well", "gem"}


def _as_r_writes(name: str) -> str:
    """R turns `AAAC-1` into `AAAC.1`, and `1_A` into `X1_A`."""
    plain = re.sub(r"\W", ".", unicodedata.normalize("NFC", name.strip()))
    return re.sub(r"^X(?=\d)", "", plain)


def _bare_barcode(name: str) -> str:
    return re.sub(r"(?<=[ACGT]{10})\.1$", "", _as_r_writes(name))


_SPELLINGS: dict[str, Callable[[str], str]] = {
    "": str,
    "the changes that R makes to names": _as_r_writes,
    "the -1 after barcodes": _bare_barcode,
}


def join_labels(obs: pd.DataFrame, path: Path, settings: ReadSettings) -> pd.DataFrame:
    """`obs` with the columns of a table of labels. Cells that it leaves out get missing labels."""
    cells = list(obs.index)
    table = read_columns(path, cells, settings.encoding)
    key, rows = _match(table := _one_row_per_cell(table, cells, settings.perturbation), cells)
    if len(table.values) < 2:
        raise NetdagError(f"{path} holds cell names but no labels. Add a column of them.")
    if obs.index.has_duplicates:
        repeated = some(obs.index[obs.index.duplicated()].unique())
        notes.warn(f"Cells that share a name got the same labels from {path.name}: {repeated}.")
    if (rows < 0).any():
        notes.warn(
            f"{path.name} has no labels for {(rows < 0).sum():,} of the {len(cells):,} cells: "
            f"{some(obs.index[rows < 0], 3)}."
        )
    obs = obs.copy()
    for heading, fields in _label_columns(table, key).items():
        own = [fields[row] if row >= 0 else "" for row in rows]
        labels = typed_column(own, table.delimiter, settings.decimal)
        if labels.dtype == object:
            _warn_of_odd_labels(set(own) - {""}, f"column {heading!r} of {path.name}")
        _assign(obs, heading, labels, path.name)
    return obs


def _warn_of_odd_labels(labels: set[str], place: str) -> None:
    words = sorted(label for label in labels - MISSING if not is_number(label))
    if 0 < len(words) < len(labels) / 10:
        notes.warn(f"Because of {some(words, 3)}, the numbers in {place} were read as labels.")
    elif "NA" in labels:
        notes.warn(
            f"'NA' in {place} was kept as a label. If it stands for a missing label, as in R, "
            "leave those fields empty."
        )


def _one_row_per_cell(table: Columns, cells: list[str], listed: str | None) -> Columns:
    """A screen's table may have a row per guide. A cell then gets all its labels in `listed`."""
    if not table.header or listed not in table.header:
        return table
    spelled = set(map(_bare_barcode, cells))
    names = max(
        table.values, key=lambda fields: len(spelled.intersection(map(_bare_barcode, fields)))
    )
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
    labels = table.values[place := table.header.index(listed)]
    # Two lanes may share a barcode. The matrix then has it twice, or its rows differ in the lane.
    twins = Counter(re.sub(r"(?<=-\d)-\d+$", "", cell) for cell in cells)
    lanes = [table.values[column] for column in table.headed(_LANES)]
    several = [(name, rows) for name, rows in rows_of.items() if len(rows) > 1]
    if not several or any(
        twins[name] > 1 or any(len({lane[row] for row in rows}) > 1 for lane in lanes)
        for name, rows in several
    ):
        return table
    notes.decide(f"Cells on several rows of {table.path.name} have all those rows' perturbations.")
    values = [[fields[rows[0]] for rows in rows_of.values()] for fields in table.values]
    values[place] = [",".join(labels[row] for row in rows) for rows in rows_of.values()]
    return replace(table, values=values, lines=[table.lines[rows[0]] for rows in rows_of.values()])


def _match(table: Columns, cells: list[str]) -> tuple[int, np.ndarray]:
    """The column of cell names, and the row of each cell in it, or -1."""
    best = (0, 0, "")
    for ignored, spell in _SPELLINGS.items():
        spelled = set(map(spell, cells))
        if best[0] == len(spelled) or len(spelled) < len(set(cells)):
            break
        for column, fields in enumerate(table.values):
            found = len(spelled.intersection(map(spell, set(fields))))
            best = max(best, (found, column, ignored), key=lambda match: match[0])
    found, key, ignored = best
    if not found:
        raise NetdagError(
            f"No cell of the matrix is named in {table.path}. The matrix has {some(cells, 3)}; "
            f"the table has {some(table.values[table.candidates()[0]], 3)}."
        )
    numbered = table.values[key]
    if counts_up(cells) and counts_up(numbered) and cells[0] != numbered[0]:
        raise NetdagError(
            f"The cells have numbers for names, from {cells[0]} in the matrix but from "
            f"{numbered[0]} in {table.path}. Give them the same names in both."
        )
    if ignored:
        notes.decide(f"Cells were matched to {table.path.name} by ignoring {ignored}.")
    spell = _SPELLINGS[ignored]
    row_of = _rows_by_name(table, key, list(map(spell, table.values[key])))
    return key, np.array([row_of.get(spell(cell), -1) for cell in cells])


def _rows_by_name(table: Columns, key: int, names: Sequence[str]) -> dict[str, int]:
    labels = [table.values[column] for column in table.candidates() if column != key]
    row_of: dict[str, int] = {}
    for row, name in enumerate(names):
        first = row_of.setdefault(name, row)
        if name and first != row and any(fields[first] != fields[row] for fields in labels):
            raise NetdagError(
                f"{table.path} labels the cell {table.values[key][row]!r} differently on lines "
                f"{table.lines[first]:,} and {table.lines[row]:,}. Keep one of them. If they are "
                "two cells, give each its own name in the table and the matrix, or use `samples`."
            )
    return row_of


def _label_columns(table: Columns, key: int) -> dict[str, list[str]]:
    """The columns beside the names. Those without a heading are `label`, `label_2` and so on."""
    columns: dict[str, list[str]] = {}
    for column in table.candidates():
        if column != key:
            given = table.header[column] if table.header else ""
            heading, copies = given or "label", 1
            while heading in columns:
                copies += 1
                heading = f"{given or 'label'}_{copies}"
            if heading != given:
                notes.decide(f"Column {column + 1} of {table.path.name} is called {heading!r}.")
            columns[heading] = table.values[column]
    return columns


def apply_pattern(obs: pd.DataFrame, pattern: str) -> pd.DataFrame:
    """`obs` with the column `cell_type`: what the pattern's first group finds in each name."""
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise NetdagError(
            f"`cell_type_pattern` {pattern!r} is not a regular expression: {error}."
        ) from None
    if not compiled.groups:
        raise NetdagError(
            f"`cell_type_pattern` {pattern!r} needs the cell type in brackets, as in '^([^_]+)_'."
        )
    types = [(found and found[1]) or None for found in map(compiled.search, obs.index)]
    unmatched = [cell for cell, found in zip(obs.index, types, strict=True) if not found]
    if len(unmatched) == len(obs):
        raise NetdagError(f"`cell_type_pattern` {pattern!r} fits no cell name: {some(unmatched)}.")
    if unmatched:
        notes.warn(f"`cell_type_pattern` gives no cell type to {some(unmatched, 3)}.")
    obs = obs.copy()
    _assign(obs, "cell_type", np.array(types, dtype=object), "the cell names")
    return obs


def _assign(obs: pd.DataFrame, heading: str, labels: np.ndarray, origin: str) -> None:
    if heading in obs:
        notes.decide(f"The column {heading!r} from {origin} replaces the one that the data had.")
    obs[heading] = labels
