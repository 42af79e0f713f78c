"""Give the tables of cells and genes plain text for names and labels."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from netdag import notes
from netdag.read.headings import counts_up


def as_text(value: object) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")
    return str(value)


def text_index(names: Iterable[object]) -> pd.Index:
    return pd.Index([as_text(name) for name in names], dtype=object)


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy of `obs` or `var` with text for bytes, and with the names that Seurat mislays."""
    frame = frame.copy()
    frame.index, frame.columns = text_index(frame.index), text_index(frame.columns)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "OS" and any(isinstance(value, bytes) for value in column.unique()):
            frame.isetitem(position, np.array([_decoded(value) for value in column], dtype=object))
    if "_index" in frame and counts_up(frame.index):
        frame.index = text_index(frame.pop("_index"))
        notes.decide("Names were taken from the column `_index`, where Seurat's export puts them.")
    return frame


def _decoded(value: object) -> object:
    return as_text(value) if isinstance(value, bytes) else value
