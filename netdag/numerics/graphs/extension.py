"""From a partly directed graph to a DAG, by removing sinks (Dor and Tarsi 1992)."""

import numpy as np

from netdag.numerics.graphs.linked import (
    COMPELLED,
    REVERSIBLE,
    LinkedGraph,
    adjacent,
    dag_in,
    link,
    linked,
    unlink,
)
from netdag.util.arrays import Bools, Graph, Ints
from netdag.util.compiled import kernel


def extension_of(graph: Graph) -> tuple[Graph, bool]:
    """A DAG that keeps the skeleton and arrows of `graph`, and whether it adds no collider.

    It adds none whenever that is possible: it is then a consistent extension.
    """
    result = linked(graph)
    consistent = extend(result, np.ones(len(graph), dtype=bool))
    return dag_in(result), consistent


@kernel
def extend(graph: LinkedGraph, remaining: Bools) -> bool:
    """Turn reversible edges among the `remaining` nodes so that they form no cycle.

    Returns whether that was done without a new collider, and clears `remaining`.
    """
    size = len(remaining)
    members, around = np.empty(size, np.int64), np.empty(size, np.int64)
    count = 0
    for node in range(size):
        if remaining[node]:
            members[count] = node
            count += 1
    consistent, stuck = True, False
    while count:
        kept = 0
        for position in range(count):
            node = members[position]
            degree = _neighbours_of_sink(graph, node, remaining, around)
            if degree >= 0 and (stuck or _adds_no_collider(graph.edges, node, around, degree)):
                for slot in range(degree):
                    if graph.edges[node, around[slot]] == REVERSIBLE:
                        unlink(graph, node, around[slot])
                        link(graph, around[slot], node, REVERSIBLE)
                remaining[node] = stuck = False
            else:
                members[kept] = node
                kept += 1
        if stuck:
            raise ValueError("The graph has a directed cycle.")
        if kept == count:
            consistent, stuck = False, True
        count = kept
    return consistent


@kernel
def _neighbours_of_sink(graph: LinkedGraph, node: int, remaining: Bools, around: Ints) -> int:
    """List the node's remaining neighbours and count them, or give -1 if it points at one."""
    degree = 0
    for slot in range(graph.n_children[node]):
        child = graph.children[node, slot]
        if remaining[child]:
            if graph.edges[node, child] == COMPELLED:
                return -1
            around[degree] = child
            degree += 1
    for slot in range(graph.n_parents[node]):
        if remaining[graph.parents[node, slot]]:
            around[degree] = graph.parents[node, slot]
            degree += 1
    return degree


@kernel
def _adds_no_collider(edges: Graph, node: int, around: Ints, degree: int) -> bool:
    for slot in range(degree):
        if edges[around[slot], node] != COMPELLED:
            for other in range(degree):
                if other != slot and not adjacent(edges, around[slot], around[other]):
                    return False
    return True
