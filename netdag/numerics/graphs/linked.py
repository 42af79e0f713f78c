"""A graph that kernels can edit and walk in time proportional to a node's degree."""

from typing import NamedTuple, cast

import numpy as np

from netdag.util.arrays import Graph, Ints
from netdag.util.compiled import kernel

# NumPy scalars, because numba compiles a kernel anew for each Python literal it is called with.
ABSENT, REVERSIBLE, COMPELLED = np.int8(0), np.int8(1), np.int8(2)
ZERO = cast(int, np.int64(0))


class LinkedGraph(NamedTuple):
    """A DAG and its equivalence class in one.

    `edges[i, j]` labels the DAG's edge i → j: `COMPELLED` if the class directs it, `REVERSIBLE`
    if not. Node j's parents in the DAG are `parents[j, :n_parents[j]]`, and likewise its children.
    """

    edges: Graph
    parents: Ints
    n_parents: Ints
    children: Ints
    n_children: Ints


def linked(graph: Graph) -> LinkedGraph:
    """Store a partly directed graph. An undirected edge starts from its lower node."""
    size = len(graph)
    lists = [np.zeros(shape, dtype=np.int64) for shape in ((size, size), size) * 2]
    result = LinkedGraph(np.zeros((size, size), dtype=np.int8), *lists)
    _link_all(result, np.ascontiguousarray(graph, dtype=np.int8))
    return result


def dag_in(graph: LinkedGraph) -> Graph:
    return (graph.edges != ABSENT).astype(np.int8)


def class_in(graph: LinkedGraph) -> Graph:
    result = dag_in(graph)
    tails, heads = np.divmod(np.flatnonzero(graph.edges == REVERSIBLE), len(graph.edges))
    result[heads, tails] = 1
    return result


@kernel
def link(graph: LinkedGraph, tail: int, head: int, label: np.int8) -> None:
    graph.edges[tail, head] = label
    graph.parents[head, graph.n_parents[head]] = tail
    graph.n_parents[head] += 1
    graph.children[tail, graph.n_children[tail]] = head
    graph.n_children[tail] += 1


@kernel
def unlink(graph: LinkedGraph, tail: int, head: int) -> None:
    graph.edges[tail, head] = ABSENT
    _drop(graph.parents, graph.n_parents, head, tail)
    _drop(graph.children, graph.n_children, tail, head)


@kernel
def adjacent(edges: Graph, one: int, other: int) -> bool:
    return edges[one, other] != ABSENT or edges[other, one] != ABSENT


@kernel
def undirected_neighbours(graph: LinkedGraph, node: int, found: Ints) -> int:
    """Write the nodes that share a reversible edge with `node` into `found`, and count them."""
    count = 0
    for slot in range(graph.n_parents[node]):
        if graph.edges[graph.parents[node, slot], node] == REVERSIBLE:
            found[count] = graph.parents[node, slot]
            count += 1
    for slot in range(graph.n_children[node]):
        if graph.edges[node, graph.children[node, slot]] == REVERSIBLE:
            found[count] = graph.children[node, slot]
            count += 1
    return count


@kernel
def _drop(lists: Ints, lengths: Ints, row: int, item: int) -> None:
    lengths[row] -= 1
    for slot in range(lengths[row]):
        if lists[row, slot] == item:
            lists[row, slot] = lists[row, lengths[row]]


@kernel
def _link_all(result: LinkedGraph, graph: Graph) -> None:
    for tail in range(len(graph)):
        for head in range(len(graph)):
            if graph[tail, head] and (tail < head or not graph[head, tail]):
                link(result, tail, head, REVERSIBLE if graph[head, tail] else COMPELLED)
