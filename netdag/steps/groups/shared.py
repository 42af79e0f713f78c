"""Which edges groups of cells share, and which are specific to some."""

from collections.abc import Mapping

import numpy as np
import pandas as pd


def shared_and_specific(edges: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row per pair of genes that any group joins, with the pair's weight in each group.

    The pair is `directed` when some group directs it and none points the other way.
    """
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
        status = "shared" if len(found) > 1 else "specific"
        rows.append(
            [
                *(min(ways) if ways else pair),
                len(ways) == 1,
                status,
                len(found),
                "; ".join(found),
                *(found.get(group, np.nan) for group in edges),
            ]
        )
    types = {"source": str, "target": str, "directed": bool, "status": str}
    types |= {"n_groups": np.int64, "groups": str} | {f"weight {group}": float for group in edges}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
