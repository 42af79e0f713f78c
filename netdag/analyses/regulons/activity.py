"""Score the regulons in each cell, and compare the cell types."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.analyses.regulons.members import Regulons
from netdag.inputs.labels.columns import Labels
from netdag.inputs.values.scale import Scale
from netdag.numerics.cells.tall import steps
from netdag.numerics.counts.linear import on_counts
from netdag.steps.prepare.prepared import Prepared
from netdag.util.arrays import Floats, Ints
from netdag.util.limits import SMALL_REGULON
from netdag.util.parallel import in_parallel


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

    That is the t statistic of the correlation, over all genes, between the cell's values and the
    regulon's weights. Genes are standardised first, or a regulon would mostly show how high its
    genes are in general. Both are mostly zero before centring, so the sums are taken sparsely.
    """
    if regulons.empty:
        return pd.DataFrame(index=cells)
    columns, names = pd.factorize(regulons["source"])
    places, n_genes = (genes.get_indexer(regulons["target"]), columns), len(genes)
    weights = sparse.csr_array((regulons["weight"].to_numpy(float), places), (n_genes, len(names)))
    levels = weights.sum(axis=0) / n_genes
    lengths = weights.power(2).sum(axis=0) - n_genes * levels**2

    def logs_of(rows: slice) -> sparse.csr_array:
        return sparse.csr_array(logs[rows], dtype=float)

    def moments(rows: slice) -> Floats:
        return np.array([(own := logs_of(rows)).sum(axis=0), own.power(2).sum(axis=0)])

    mean, squares = sum(in_parallel(moments, steps(len(cells))), np.zeros(1)) / len(cells)
    scales = 1 / np.sqrt(np.maximum(squares - mean**2, 1e-14 * squares + 1e-300))
    centres = mean * scales

    def scores(rows: slice) -> Floats:
        own = logs_of(rows) @ sparse.diags_array(scales)
        sums = own.sum(axis=1) - centres.sum()
        spreads = own.power(2).sum(axis=1) - 2 * (own @ centres) + centres @ centres
        shared = (own @ weights).toarray() - centres @ weights - np.outer(sums, levels)
        left = np.outer(spreads - sums**2 / n_genes, lengths) - shared**2
        # Among a few genes the model may have no error left.
        with np.errstate(all="ignore"):
            statistics = shared * np.sqrt((n_genes - 2) / left)
        return np.where(np.isfinite(statistics), statistics, 0).astype(np.float32)

    return pd.DataFrame(np.vstack(list(in_parallel(scores, steps(len(cells))))), cells, list(names))


def areas_under_roc(values: Floats, labels: Ints) -> Floats:
    """Labels x columns: the chance that a cell with the label has a higher value than another."""
    sizes = np.bincount(labels)[:, None]
    ranks = np.eye(len(sizes))[labels].T @ pd.DataFrame(values).rank().to_numpy() / sizes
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
