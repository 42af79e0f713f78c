"""Score the regulons in each cell, and compare the cell types."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata

from netdag.analyses.regulons.members import Regulons
from netdag.inputs.labels.columns import Labels
from netdag.inputs.values.scale import Scale
from netdag.numerics.counts.linear import on_counts
from netdag.steps.prepare.prepared import Prepared
from netdag.util.arrays import Floats, Ints
from netdag.util.limits import SMALL_REGULON
from netdag.util.progress import progress

_VALUES_PER_STEP = 20_000_000


@dataclass(frozen=True)
class Activity:
    """Cells, in the input's order, x regulons. `specificity` needs several cell types.

    With groups, `even` is an activity whose mean does not follow depth, in the cells' own order.
    """

    names: list[str]
    values: Floats
    even: Floats | None
    specificity: pd.DataFrame | None


def score_activity(prepared: Prepared, found: Regulons) -> Activity:
    regulons, types = found.table, prepared.cell_types
    genes = pd.Index(prepared.all_genes)[np.argsort(prepared.all_columns)]
    # A gene that some samples lack would set those apart.
    weights = regulons["weight"].mask(regulons["target"].isin(prepared.incomplete), 0)
    regulons, logs = regulons.assign(weight=weights), prepared.all_logs()
    activity = activity_of(regulons, logs, pd.RangeIndex(len(types.codes)), genes)
    values, even = activity.to_numpy(np.float32), None
    if prepared.groups and len(regulons):
        even = (
            _even(regulons, logs, genes, values, prepared.log_scale)
            if prepared.log_scale
            else values
        )
        even = even[np.argsort(np.argsort(prepared.cell_rows))]
    specificity = None
    if len(types.names) > 1 and not regulons.empty:
        in_order = replace(types, codes=types.codes[np.argsort(prepared.cell_rows)])
        specificity = specificity_of(regulons, activity, in_order)
    return Activity(list(activity), values, even, specificity)


def _even(
    regulons: pd.DataFrame,
    logs: Floats | sparse.csr_matrix,
    genes: pd.Index,
    like: Floats,
    scale: Scale,
) -> Floats:
    weights = regulons.pivot_table("weight", "target", "source")[regulons["source"].unique()]
    own = sparse.csr_array(logs[:, genes.get_indexer(weights.index)])
    spreads = np.sqrt(np.maximum(own.power(2).mean(axis=0) - own.mean(axis=0) ** 2, 1e-12))
    counts = scale.to_counts(own)
    scores = counts @ on_counts(weights.fillna(0).to_numpy() / spreads[:, None], own, counts)
    scores -= scores.mean(axis=0)
    return (scores * like.std(axis=0) / np.maximum(scores.std(axis=0), 1e-12)).astype(np.float32)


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


def areas_under_roc(values: Floats, labels: Ints) -> Floats:
    """Labels x columns: the chance that a cell with the label has a higher value than another."""
    sizes = np.bincount(labels)[:, None]
    ranks = np.eye(len(sizes))[labels].T @ rankdata(values, axis=0) / sizes
    return (ranks - (sizes + 1) / 2) / (len(labels) - sizes)


def specificity_of(regulons: pd.DataFrame, activity: pd.DataFrame, types: Labels) -> pd.DataFrame:
    """`types` is in the order of the rows."""
    sizes, members = np.bincount(types.codes), np.eye(len(types.names))[types.codes]
    areas = areas_under_roc(activity.to_numpy(), types.codes)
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
