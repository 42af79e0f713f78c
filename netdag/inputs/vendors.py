"""Join a vendor's table of cells to its matrix, and leave out the rows that are no cells."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from netdag.inputs.matrices.chunks import select_cells
from netdag.inputs.matrices.frames import read_parquet, text_index, tidy, typed_column
from netdag.inputs.matrices.layout import FIELD_AND_CELL
from netdag.inputs.names.spelling import spelling
from netdag.inputs.positions import VENDORS_COLUMNS
from netdag.inputs.source import Source
from netdag.inputs.text.numbers import is_number
from netdag.inputs.text.table import Table, read_table
from netdag.settings.read import ReadSettings
from netdag.util import notes
from netdag.util.errors import NetdagError, some

_KEYS = ("barcode", "cell_id", "EntityID", "cell")
_SPOT_HEADER = "barcode in_tissue array_row array_col pxl_row_in_fullres pxl_col_in_fullres"


def without_background(source: Source) -> Source:
    """CosMx numbers the cells of each field from 1, and gives 0 the transcripts outside them."""
    if not set(FIELD_AND_CELL) <= set(source.obs):
        return source
    is_cell = (source.obs["cell_ID"].astype(str) != "0").to_numpy()
    if not is_cell.all():
        notes.decide(
            f"{(~is_cell).sum():,} rows with the `cell_ID` 0 were left out, since CosMx sums the "
            "transcripts outside all cells there."
        )
    return select_cells(source, is_cell)


def with_cell_table(source: Source, path: Path, is_raw: bool, settings: ReadSettings) -> Source:
    """The table's columns join `obs`, and its positions become `obsm["spatial"]`.

    A table that cannot be used raises its error only once the positions are asked for.
    """
    try:
        table = _aligned(_read(path, settings), source.obs, path)
    except NetdagError as error:

        def refuse(problem: NetdagError = error) -> NoReturn:
            raise problem

        return replace(source, obsm={"spatial": refuse})
    notes.decide(f"The cells' positions and labels were joined from {path.name}.")
    obs = pd.concat([source.obs, table.loc[:, ~table.columns.isin(source.obs.columns)]], axis=1)
    axes = next(pair for pair in VENDORS_COLUMNS if set(pair) <= set(table))
    source = replace(source, obs=obs, obsm={"spatial": table[axes].to_numpy})
    if is_raw and "in_tissue" in table and not (inside := table["in_tissue"] != 0).all():
        if not inside.any():
            notes.warn(f"{path.name} has no spot in the tissue, so all spots were kept.")
            return source
        notes.decide(f"{(~inside).sum():,} spots outside the tissue were left out.")
        return select_cells(source, inside.to_numpy())
    return source


def _aligned(table: pd.DataFrame, obs: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Return a row for each cell of `obs`, which is empty if the table lacks the cell."""
    if not any(set(pair) <= set(table) for pair in VENDORS_COLUMNS):
        usual = some(map(" and ".join, VENDORS_COLUMNS))
        raise NetdagError(f"{path} has none of the vendors' columns of positions: {usual}.")
    if set(FIELD_AND_CELL) <= set(table) & set(obs):
        names, cells = (pd.MultiIndex.from_frame(one[FIELD_AND_CELL]) for one in (table, obs))
    else:
        names, cells = text_index(table.pop(_key(list(table)))), obs.index
    if names.has_duplicates:
        is_new = ~table.assign(_name=list(names)).duplicated().to_numpy()
        table, names = table[is_new], names[is_new]
    if names.has_duplicates:
        raise NetdagError(f"{path} has unlike rows for {some(names[names.duplicated()], 3)}.")
    if not cells.isin(names).any():
        raise NetdagError(
            f"{path} names other cells ({some(names[:3])}) than the matrix ({some(cells[:3])})."
        )
    return table.set_axis(names).reindex(cells).set_axis(obs.index)


def _key(header: list[str]) -> str:
    headings = {spelling(name): name for name in header}
    return next((headings[spelling(key)] for key in _KEYS if spelling(key) in headings), header[0])


def _read(path: Path, settings: ReadSettings) -> pd.DataFrame:
    table = tidy(read_parquet(path)) if path.suffix == ".parquet" else _read_text(path, settings)
    usual = chain(FIELD_AND_CELL, ["in_tissue"], *VENDORS_COLUMNS)
    lacking = {spelling(name): name for name in usual if name not in table}
    return table.rename(columns=lambda name: lacking.pop(spelling(name), name))


def _read_text(path: Path, settings: ReadSettings) -> pd.DataFrame:
    """Rows are packed in batches, since a million cells would fill a gigabyte as objects."""
    table = read_table(path, settings.encoding, preview=1000)
    header, rows = table.head[0].fields, table.body()
    if len(header) == len(_SPOT_HEADER.split()) and is_number(header[-1]):
        header, rows = _SPOT_HEADER.split(), chain(table.head[:1], rows)
    batches = []
    while batch := [row.fields for row in islice(rows, 10_000) if row.fields != header]:
        batches.append(np.array(batch, dtype=np.dtypes.StringDType()))
    if not batches:
        raise NetdagError(f"{path} holds a header and nothing else.")
    key, columns = None if set(FIELD_AND_CELL) <= set(header) else _key(header), {}
    for place, name in enumerate(header):
        fields = np.concatenate([batch[:, place] for batch in batches])
        # Ids stay text: MERSCOPE's have up to 39 digits.
        columns[name] = fields.tolist() if name == key else _typed(fields, table, settings.decimal)
    return pd.DataFrame(columns)


def _typed(fields: np.ndarray, table: Table, decimal: str) -> np.ndarray:
    """NumPy is far faster on fractions as the instruments write them."""
    if table.delimiter == "," and decimal != "comma" and "." in "".join(fields[:100]):
        with suppress(ValueError):
            return fields.astype(float)
    return typed_column(fields.tolist(), table.delimiter, decimal)
