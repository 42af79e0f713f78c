"""Regulons, their activity in each cell, and the cell types that they mark."""

import warnings

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata

from netdag.steps.prepare.prepared import Labels
from netdag.steps.regulons.pairs import Pairs
from netdag.util.arrays import Floats
from netdag.util.limits import SMALL_REGULON
from netdag.util.progress import progress

CLEAR = 3.0
"""The z-score that a correlation must pass."""
MOST_TARGETS = 50

_VALUES_PER_STEP = 20_000_000


def regulons_of(pairs: Pairs) -> pd.DataFrame:
    """Each regulator's direct targets, and the best of the genes that it clearly goes with."""
    scores = np.where(pairs.allowed & (np.abs(pairs.z_scores) > CLEAR), pairs.scores, 0)
    bars = np.sort(scores, axis=1)[:, -min(MOST_TARGETS, scores.shape[1]), None]
    sources, targets = np.nonzero(
        ((scores >= bars) & (scores > 0)) | (pairs.direct & pairs.allowed)
    )
    names = np.array(pairs.genes, dtype=object)
    table = pd.DataFrame(
        {
            "source": names[sources],
            "target": names[targets],
            "weight": pairs.correlations[sources, targets],
            "score": pairs.scores[sources, targets],
        }
    )
    return table.iloc[np.lexsort((-table["score"], sources))].reset_index(drop=True)


def activity_of(
    regulons: pd.DataFrame, logs: Floats | sparse.csr_matrix, cells: pd.Index, genes: pd.Index
) -> pd.DataFrame:
    """Cells x regulons, by decoupler's univariate linear model of each cell's log expression.

    Genes are standardised first, or a regulon would mostly show how high its genes are in general.
    """
    if regulons.empty:
        return pd.DataFrame(index=cells)
    import decoupler

    steps = np.array_split(np.arange(len(cells)), -(-len(cells) * len(genes) // _VALUES_PER_STEP))

    def dense(rows: np.ndarray) -> Floats:
        return np.asarray(
            logs[rows] if isinstance(logs, np.ndarray) else logs[rows].toarray(), dtype=float
        )

    mean = sum(dense(rows).sum(axis=0) for rows in steps) / len(cells)
    spread = np.sqrt(sum(((dense(rows) - mean) ** 2).sum(axis=0) for rows in steps) / len(cells))
    weights = regulons.pivot_table("weight", "target", "source", sort=False).reindex(genes)
    adjacency, parts = weights.fillna(0).to_numpy(), []
    for rows in progress(steps, "Scoring regulons"):
        # Among a few genes the model may have no error left. decoupler's wrapper would then fail
        # on its p-values, which are not needed.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            parts.append(decoupler.mt.ulm.func((dense(rows) - mean) / spread, adjacency)[0])
    activity = pd.DataFrame(np.vstack(parts), cells, weights.columns.tolist())
    activity = activity[regulons["source"].unique().tolist()]
    return activity.where(np.isfinite(activity), 0).astype(np.float32)


def specificity_of(regulons: pd.DataFrame, activity: pd.DataFrame, types: Labels) -> pd.DataFrame:
    """`types` is in the order of the rows. The measure is the area under the ROC curve."""
    sizes, members = np.bincount(types.codes), np.eye(len(types.names))[types.codes]
    ranks = members.T @ rankdata(activity.to_numpy(), axis=0) / sizes[:, None]
    areas = (ranks - (sizes[:, None] + 1) / 2) / (len(activity) - sizes[:, None])
    table = pd.DataFrame(
        {
            "cell_type": np.repeat(np.array(types.names, dtype=object), activity.shape[1]),
            "regulon": np.tile(activity.columns.to_numpy(object), len(sizes)),
            "mean_activity": (members.T @ activity.to_numpy() / sizes[:, None]).ravel(),
            "specificity": areas.ravel(),
        }
    )
    table["n_targets"] = table["regulon"].map(regulons["source"].value_counts())
    keys = -table["specificity"], table["n_targets"] < SMALL_REGULON, table["cell_type"]
    return table.iloc[np.lexsort(keys)].reset_index(drop=True)
