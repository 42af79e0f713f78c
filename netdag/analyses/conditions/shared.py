"""Which edges groups of cells share, and which are specific to some."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netdag.util.limits import FDR


def shared_and_specific(
    edges: Mapping[str, pd.DataFrame], differences: pd.DataFrame | None
) -> pd.DataFrame:
    """A row per pair of genes that any group joins, with the pair's weight in each group.

    The pair is `directed` when some group directs it and none points the other way. That a
    group lacks it means nothing without the test.
    """
    q_values: dict[frozenset[str], float] = {}
    if differences is not None:
        for *ends, q_value in differences[["source", "target", "q_value"]].dropna().to_numpy():
            q_values[frozenset(ends)] = min(q_value, q_values.get(frozenset(ends), 1))
    weights: dict[tuple[str, str], dict[str, float]] = {}
    arrows = set()
    for group, table in edges.items():
        for source, target, weight, directed in table.iloc[:, :4].itertuples(index=False):
            weights.setdefault((min(source, target), max(source, target)), {})[group] = weight
            if directed:
                arrows.add((source, target))

    rows = []
    for pair in sorted(weights, key=lambda pair: (-len(weights[pair]), pair)):
        found = weights[pair]
        ways = arrows & {pair, pair[::-1]}
        status = "shared" if len(found) > 1 else "undecided"
        if (q_value := q_values.get(frozenset(pair), np.nan)) < FDR and len(found) < len(edges):
            status = "specific"
        rows.append(
            [
                *(min(ways) if ways else pair),
                len(ways) == 1,
                status,
                len(found),
                "; ".join(found),
                *(found.get(group, np.nan) for group in edges),
                q_value,
            ]
        )
    types = {"source": str, "target": str, "directed": bool, "status": str}
    types |= {"n_groups": np.int64, "groups": str} | {f"weight {group}": float for group in edges}
    types["q_value"] = float
    return pd.DataFrame(rows, columns=list(types)).astype(types)
