"""How deeply each cell was sequenced."""

import numpy as np
import pandas as pd

from netdag.steps.prepare.values import Scale
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError

FEWEST_GENES_FOR_TOTALS = 200
"""A total over fewer genes moves with each of them, so dividing by it would link them all."""

_TOTAL_COLUMNS = ("total_counts", "n_counts", "nCount_RNA", "nUMI")


def is_panel(n_genes: int) -> bool:
    return n_genes < FEWEST_GENES_FOR_TOTALS


def library_sizes(obs: pd.DataFrame, totals: Floats, n_genes: int) -> Floats | None:
    """What to divide the counts by, or None where nothing trustworthy is at hand.

    `totals` are the sums over the `n_genes` genes of the matrix.
    """
    if not is_panel(n_genes):
        notes.decide(
            f"Counts were scaled to the median total of {np.median(totals):,.0f} per cell, and "
            "logged as ln(x + 1)."
        )
        return totals
    for name in obs.columns.intersection(_TOTAL_COLUMNS):
        recorded = pd.to_numeric(obs[name], errors="coerce").to_numpy(float, na_value=np.nan)
        # A total that was taken after the panel was cut out is no better than the panel's own.
        if np.all(recorded >= totals) and np.median(recorded / totals) > 2:
            notes.decide(
                f"The {n_genes} genes are too few to measure sequencing depth, so counts were "
                f"scaled by the totals in the column {name!r}, and logged as ln(x + 1)."
            )
            return recorded
    notes.warn(
        f"Counts were logged as ln(x + 1) but not corrected for sequencing depth: dividing by the "
        f"total of only {n_genes} genes would create false edges. If depth varies, give the whole "
        "matrix, or each cell's total over all genes in a column 'total_counts'."
    )
    return None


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
