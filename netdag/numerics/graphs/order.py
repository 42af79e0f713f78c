"""Topological order."""

import numpy as np

from netdag.util.arrays import Graph, Ints


def topological_order(dag: Graph) -> Ints:
    """The nodes, each after its parents: by depth, then by index. Non-zero entries are edges."""
    size = len(dag)
    tails, heads = np.divmod(np.flatnonzero(np.asarray(dag) != 0), max(size, 1))
    starts, children = np.searchsorted(tails, np.arange(size + 1)).tolist(), heads.tolist()
    waiting_for, depths = np.bincount(heads, minlength=size).tolist(), [0] * size
    order = [node for node in range(size) if not waiting_for[node]]
    for node in order:
        for child in children[starts[node] : starts[node + 1]]:
            waiting_for[child] -= 1
            if not waiting_for[child]:
                depths[child] = depths[node] + 1
                order.append(child)
    if len(order) < size:
        raise ValueError("The graph has a directed cycle.")
    return np.argsort(depths, kind="stable")
