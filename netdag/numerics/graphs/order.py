"""Topological order."""

import numpy as np

from netdag.util.arrays import Graph, Ints


def topological_order(dag: Graph) -> Ints:
    """The nodes, each after its parents: by depth, then by index. Non-zero entries are edges."""
    edges = np.asarray(dag) != 0
    waiting_for = edges.sum(axis=0)
    order: list[int] = []
    while len(ready := np.flatnonzero(waiting_for == 0)):
        order.extend(ready)
        waiting_for -= edges[ready].sum(axis=0)
        waiting_for[ready] = -1
    if len(order) < len(edges):
        raise ValueError("The graph has a directed cycle.")
    return np.array(order, dtype=np.int64)
