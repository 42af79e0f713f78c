"""Label the cells from a separate table, from a sample sheet, or from a pattern in their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from netdag.inputs.labels.columns import is_missing
from netdag.inputs.labels.keys import LANES, Key, find_key, lane_columns
from netdag.inputs.matrices.frames import typed_column
from netdag.inputs.samples.sheet import Sample
from netdag.inputs.text.columns import Columns, read_columns
from netdag.inputs.text.headings import words
from netdag.inputs.text.numbers import MISSING
from netdag.settings.read import ReadSettings
from netdag.util import notes
from netdag.util.arrays import Ints
from netdag.util.errors import NetdagError, some


def join_labels(obs: pd.DataFrame, path: Path, settings: ReadSettings) -> pd.DataFrame:
    """Add a table's columns to `obs`. Cells that it leaves out get missing labels.

    A cell may have several rows. They must agree in the columns that the settings name, but for
    `perturbation`, where the cell gets all their guides.
    """
    table = read_columns(path, list(obs.index), settings.encoding)
    key = find_key(table, obs)
    if not (columns := _label_columns(table, key, obs)):
        raise NetdagError(f"{path} holds cell names but no labels. Add a column of them.")
    rows_of = defaultdict(list)
    for row, name in enumerate(key.of_rows):
        rows_of[name].append(row)
    rows = [rows_of.get(name, []) for name in key.of_cells]
    if (is_twin := pd.Series(key.of_cells).duplicated().to_numpy()).any():
        repeated = some(obs.index[is_twin].unique())
        notes.warn(f"Cells that share a name got the same labels from {path.name}: {repeated}.")
    if absent := [cell for cell, own in zip(obs.index, rows, strict=True) if not own]:
        notes.warn(
            f"{path.name} has no labels for {len(absent):,} of the {len(obs):,} cells: "
            f"{some(absent, 3)}."
        )
    obs, conflicts = obs.copy(), {}
    several = {cell: own for cell, own in enumerate(rows) if len(own) > 1}
    for heading, column in columns.items():
        fields = table.values[column]
        labels = [fields[own[0]] if own else "" for own in rows]
        is_list = heading == settings.perturbation and _are_single_cells(table, obs, several)
        for cell, own in several.items():
            # A chain without a clonotype does not contradict the cell's other chains.
            said = {fields[row]: row for row in reversed(own) if fields[row] not in MISSING}
            if len(said) > 1 and not is_list:
                first, second, *_ = sorted(table.lines[row] for row in said.values())
                conflicts[heading] = f"{obs.index[cell]!r} on lines {first:,} and {second:,}"
                break
            labels[cell] = ",".join(sorted(said)) or labels[cell]
        else:
            _assign(
                obs, heading, typed_column(labels, table.delimiter, settings.decimal), path.name
            )
        if is_list and several:
            notes.decide(
                f"Cells on several rows of {path.name} have all those rows' perturbations."
            )
    for heading, place in conflicts.items():
        if len(conflicts) == len(columns) or _is_named(heading, settings):
            raise NetdagError(
                f"The column {heading!r} of {path} gives two labels to the cell {place}. Keep one "
                "of them. If they are two cells, give each its own name in the table and the "
                "matrix, or use `samples` and a column `sample`."
            )
    if conflicts:
        notes.decide(
            f"Columns of {path.name} in which a cell's rows disagree were left out: "
            f"{some(conflicts)}."
        )
    return obs


def _is_named(heading: str, settings: ReadSettings) -> bool:
    values = settings.model_dump(exclude_defaults=True).values()
    return any(heading in (value if isinstance(value, list) else [value]) for value in values)


def _are_single_cells(table: Columns, obs: pd.DataFrame, several: dict[int, list[int]]) -> bool:
    """Two lanes may share a barcode. The matrix then has it twice, or its rows differ in lane."""
    twins = Counter(re.sub(r"(?<=-\d)-\d+$", "", cell) for cell in obs.index)
    lanes = [table.values[column] for column in lane_columns(table)]
    return not any(
        twins[obs.index[cell]] > 1 or any(len({lane[row] for row in rows}) > 1 for lane in lanes)
        for cell, rows in several.items()
    )


def join_sheet(obs: pd.DataFrame, samples: Sequence[Sample], numbers: Ints, decimal: str) -> None:
    """Add a sheet's columns to `obs`. `numbers` has each cell's row in the sheet."""
    for heading in samples[0].labels:
        fields = [sample.labels[heading] for sample in samples]
        try:
            labels = typed_column(fields, samples[0].delimiter, "auto")
        except NetdagError:
            # `decimal` is meant for the matrices, so it settles only what the sheet leaves open.
            labels = typed_column(fields, samples[0].delimiter, decimal)
        labels = np.array(fields, object) if heading == "sample" else labels
        _assign(obs, heading, labels[numbers], "the sample sheet")


def _label_columns(table: Columns, key: Key, obs: pd.DataFrame) -> dict[str, int]:
    """Name the columns of labels. Those without a heading are `label`, `label_2` and so on."""
    columns: dict[str, int] = {}
    for column in table.candidates():
        # Of a key's two columns, the lane is a label too, unless the cells have it already.
        is_new = len(key.columns) > 1 and bool(table.header) and table.header[column] not in obs
        if column not in key.columns or (is_new and column in lane_columns(table)):
            given = table.header[column] if table.header else ""
            heading, copies = given or "label", 1
            while heading in columns:
                copies += 1
                heading = f"{given or 'label'}_{copies}"
            if heading != given:
                notes.decide(f"Column {column + 1} of {table.path.name} is called {heading!r}.")
            columns[heading] = column
    return columns


def apply_pattern(obs: pd.DataFrame, pattern: str) -> pd.DataFrame:
    """Add the column `cell_type`, with what the pattern's first group finds in each name."""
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
        message = f"The column {heading!r} from {origin} replaces the one that the data had."
        if words(heading) & LANES and _loses_labels(obs[heading], labels):
            notes.warn(f"{message} That joins or drops labels. To keep both, rename one column.")
        else:
            notes.decide(message)
    obs[heading] = labels


def _loses_labels(old: pd.Series, new: np.ndarray) -> bool:
    pairs = pd.DataFrame({"old": old.to_numpy(), "new": new})[~is_missing(old)].drop_duplicates()
    return len(pairs) > pairs["new"].nunique()
