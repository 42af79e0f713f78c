"""Columns of `obs` as labels of the cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdag.settings.data import PrepareSettings
from netdag.util import notes
from netdag.util.arrays import Ints
from netdag.util.errors import NetdagError, nearest, some

DEPTH = "depth"
UNLABELLED = "unlabelled"


@dataclass(frozen=True)
class Labels:
    """A label for each cell: cell i is called `names[codes[i]]`. Names are sorted and all used."""

    codes: Ints
    names: list[str]


def check_columns(obs: pd.DataFrame, settings: PrepareSettings) -> None:
    """Every column that the settings name must exist, and labels must be labels."""
    labels = [
        ("cell_type", settings.type_column),
        ("blocks", settings.blocks),
        ("group_by", settings.group_by),
        ("perturbation", settings.perturbation),
        ("size_factors", settings.size_factors),
    ]
    covariates = [("covariates", name) for name in settings.covariates or [] if name != DEPTH]
    for setting, name in labels + covariates:
        if name is None:
            continue
        if name not in obs.columns:
            cure = "Add labels with `cell_labels` or `cell_type_pattern`."
            raise NetdagError(
                f"`{setting}` names the column {name!r}, which the cells do not have. "
                + (nearest(name, obs.columns) if len(obs.columns) else cure)
            )
        if is_missing(obs[name]).all():
            raise NetdagError(f"`{setting}` names the column {name!r}, which is empty.")
        if setting in ("cell_type", "group_by") and not could_be_labels(obs[name]):
            raise NetdagError(
                f"`{setting}` names the column {name!r}, but its {obs[name].nunique():,} different "
                f"values ({some(obs[name].dropna().unique(), 3)}) do not group the cells. "
                "Name a column of labels."
            )


def could_be_labels(column: pd.Series) -> bool:
    return column.nunique() <= len(column) / 2


def is_missing(column: pd.Series) -> np.ndarray:
    return (column.isna() | column.isin([""])).to_numpy(dtype=bool)


def as_labels(column: pd.Series) -> Labels:
    """Cells without a label form one more group. The label 1.0 is called "1"."""
    missing = is_missing(column)
    if missing.any():
        notes.warn(
            f"The column {column.name!r} has no label for {missing.sum():,} of the cells "
            f"({some(column.index[missing], 3)}). They were kept, as the group {UNLABELLED!r}."
        )
    codes, distinct = pd.factorize(column)
    texts = np.array([*map(_text, distinct), UNLABELLED])
    names, codes = np.unique(texts[np.where(missing, -1, codes)], return_inverse=True)
    return Labels(codes.astype(np.int64), names.tolist())


def _text(label: object) -> str:
    is_whole = isinstance(label, float | np.floating) and label.is_integer()
    return f"{label:.0f}" if is_whole else str(label)


def cell_types(obs: pd.DataFrame, column: str | None) -> Labels:
    if column is None:
        return Labels(np.zeros(len(obs), dtype=np.int64), ["all cells"])
    types = as_labels(obs[column])
    lone = [types.names[code] for code in np.flatnonzero(np.bincount(types.codes) == 1)]
    if lone:
        notes.warn(
            f"Some cell types have only one cell, which says nothing of how genes vary within "
            f"the type: {some(lone)}."
        )
    return types
