"""How deeply each cell was sequenced."""

import numpy as np
import pandas as pd

from netdag.inputs.values.scale import Scale
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError, some

FEWEST_GENES_FOR_TOTALS = 200
"""A total over fewer genes moves with each of them, so dividing by it would link them all."""

_TOTAL_COLUMNS = ("total_counts", "n_counts", "nCount_RNA", "nUMI")


def is_panel(n_genes: int) -> bool:
    return n_genes < FEWEST_GENES_FOR_TOTALS


def library_sizes(
    obs: pd.DataFrame, totals: Floats, n_genes: int, column: str | None
) -> Floats | None:
    """What to divide the counts by, or None where nothing trustworthy is at hand.

    `totals` are the sums over the `n_genes` genes of the matrix, and `column` is `size_factors`.
    """
    if column is not None:
        notes.decide(f"Each cell's library size was taken from the column {column!r}.")
        return given_sizes(obs, column)
    for name in obs.columns.intersection(_TOTAL_COLUMNS):
        recorded = _numbers(obs[name])
        # A total that was taken after the genes were cut out is no better than their own.
        if np.all(recorded >= totals) and np.median(recorded / totals) > 2:
            notes.decide(
                f"The {n_genes:,} genes hold only part of each cell's counts, so its library size "
                f"was taken from the column {name!r}. `size_factors` names another."
            )
            return recorded
    if not is_panel(n_genes):
        notes.decide(
            f"Each cell's library size is its total count, with a median of "
            f"{np.median(totals):,.0f}."
        )
        return totals
    notes.warn(
        f"Counts were not corrected for library size: dividing by the total of only {n_genes} "
        "genes would create false edges. If depth varies, give the whole matrix, or name a column "
        "of each cell's total over all genes in `size_factors`."
    )
    return None


def given_sizes(obs: pd.DataFrame, column: str) -> Floats:
    sizes = _numbers(obs[column])
    if (unusable := ~(np.isfinite(sizes) & (sizes > 0))).any():
        raise NetdagError(
            f"`size_factors` names the column {column!r}, which is not a positive number for "
            f"{unusable.sum():,} of the cells: {some(obs.index[unusable])}. Name a column of total "
            "counts, not of their logs, or remove those cells."
        )
    return sizes


def _numbers(column: pd.Series) -> Floats:
    return pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)


def depth_covariate(scale: Scale, totals: Floats, detected: Floats, n_genes: int) -> Floats:
    """The built-in covariate `depth`."""
    if scale.kind == "as-is":
        raise NetdagError(
            "The covariate 'depth' cannot be computed with `values: as-is`. Give the cells a "
            "column of that name, or take it out of `covariates`."
        )
    if is_panel(n_genes):
        notes.warn(
            f"The covariate 'depth' rests on only {n_genes} genes, and removing it can create "
            "false edges among them. A column of totals over all genes is safer."
        )
    if scale.kind == "counts":
        notes.decide("The covariate 'depth' is the log of each cell's total count.")
        return np.log(totals)
    notes.decide(
        "The covariate 'depth' is the log of the number of genes detected in each cell, since "
        "logged values no longer show the total count."
    )
    return np.log(detected)
