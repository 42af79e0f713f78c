"""The result's tables that are put together from several steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netdag.numerics.cells.tall import crossed
from netdag.steps.learn.leaves.step import Chunk
from netdag.steps.measure.measured import Measured
from netdag.steps.pipeline import Stages


def reliability_table(cells: Measured, chunks: Sequence[Chunk]) -> pd.DataFrame | None:
    prepared = cells.prepared
    if cells.measurement is None or prepared.counts is None:
        return None
    shares = np.full((len(prepared.cells), 1), 1 / len(prepared.cells))
    means = crossed(shares, prepared.counts)[0]
    if prepared.leaves is not None and prepared.leaves.counts is not None:
        means = np.r_[means, crossed(shares, prepared.leaves.counts)[0]]
    measured: Sequence[Any] = chunks or [cells.measurement]
    table = pd.DataFrame({"gene": prepared.all_genes, "mean_count": means})
    table["true_variance"] = np.concatenate([part.variance for part in measured])
    table["reliability"] = np.concatenate([part.reliability for part in measured])
    return table.sort_values("reliability", ascending=False, kind="stable", ignore_index=True)


def refit_table(stages: Stages) -> pd.DataFrame | None:
    if stages.resampled is None:
        return None
    networks = sorted(stages.resampled.networks.items())
    rows = np.vstack([np.insert(net, 0, number, axis=1) for number, net in networks])
    to_others = [np.insert(chunk.refits, 4, True, axis=1) for chunk in stages.chunks]
    rows = np.vstack([rows[rows[:, 1] < len(stages.prepared.genes)], *to_others])
    number, tails, heads, weights, is_arrow = rows[np.argsort(rows[:, 0], kind="stable")].T
    genes = np.array(stages.prepared.all_genes, dtype=object)
    ends = {"source": genes[tails.astype(int)], "target": genes[heads.astype(int)]}
    return pd.DataFrame({"refit": number, **ends, "weight": weights, "directed": is_arrow})
