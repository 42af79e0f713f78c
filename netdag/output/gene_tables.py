"""The result's tables that are put together from several steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netdag.numerics.cells.tall import crossed
from netdag.steps.analysis import Analysis
from netdag.steps.leaves.step import LeafFit
from netdag.steps.prepare.prepared import Prepared


def with_leaf_edges(
    edges: pd.DataFrame, leaves: Sequence[LeafFit], genes: list[str]
) -> pd.DataFrame:
    """`genes` are the regulators and then the leaves. A leaf's edge can only point at it."""
    if not (found := [fit.edges for fit in leaves if len(fit.edges)]):
        return edges
    own, names = pd.concat(found), np.array(genes, dtype=object)
    own = own.assign(source=names[own["source"]], target=names[own["target"]], learners="leaf")
    own = own.assign(directed=True, oriented_by_prior=True, oriented_by_experiment=False)
    own["direction_confidence"] = np.sign(own["confidence"])
    own["within_cell_types"] = pd.array([None] * len(own), dtype="boolean")
    both = pd.concat([table for table in (edges, own[edges.columns]) if len(table)])
    best_first = np.lexsort((-both["weight"].abs(), -both["confidence"].fillna(0)))
    return both.iloc[best_first].reset_index(drop=True)


def reliability_table(prepared: Prepared, leaves: Sequence[LeafFit]) -> pd.DataFrame | None:
    if prepared.measurement is None or prepared.counts is None:
        return None
    shares = np.full((len(prepared.cells), 1), 1 / len(prepared.cells))
    genes, means = prepared.genes, crossed(shares, prepared.counts)[0]
    if prepared.leaves is not None and prepared.leaves.counts is not None:
        genes = genes + prepared.leaves.genes
        means = np.r_[means, crossed(shares, prepared.leaves.counts)[0]]
    measured: Sequence[Any] = leaves or [prepared.measurement]
    table = pd.DataFrame({"gene": genes, "mean_count": means})
    table["true_variance"] = np.concatenate([part.variance for part in measured])
    table["reliability"] = np.concatenate([part.reliability for part in measured])
    return table.sort_values("reliability", ascending=False, kind="stable", ignore_index=True)


def refit_table(analysis: Analysis) -> pd.DataFrame | None:
    if analysis.resampled is None:
        return None
    networks = sorted(analysis.resampled.networks.items())
    genes = np.array(analysis.prepared.genes, dtype=object)
    rows = np.vstack([np.insert(net, 0, number, axis=1) for number, net in networks])
    number, tails, heads, weights, is_arrow = rows[rows[:, 1] < len(genes)].T
    ends = {"source": genes[tails.astype(int)], "target": genes[heads.astype(int)]}
    return pd.DataFrame({"refit": number, **ends, "weight": weights, "directed": is_arrow})
