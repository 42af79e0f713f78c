"""From a DAG to its Markov equivalence class, with or without prior knowledge."""

import numpy as np

from netdag.numerics.graphs.linked import (
    ABSENT,
    COMPELLED,
    REVERSIBLE,
    ZERO,
    LinkedGraph,
    adjacent,
    class_in,
    linked,
)
from netdag.numerics.graphs.prior import Prior
from netdag.util.arrays import Bools, Graph, Ints
from netdag.util.compiled import kernel


def cpdag_of(dag: Graph, prior: Prior | None = None) -> Graph:
    """Direct the edges on which all DAGs equivalent to `dag` agree, and leave the rest undirected.

    Any non-zero entry of `dag` is an edge. With a prior, only the DAGs that obey it count.
    """
    size = len(dag)
    graph = linked((np.asarray(dag) != 0).astype(np.int8))
    fixed = np.zeros((size, size), dtype=bool) if prior is None else prior.irreversible()
    relabel(graph, fixed, np.ones(size, dtype=bool))
    return class_in(graph)


@kernel
def relabel(graph: LinkedGraph, fixed: Bools, changed: Bools) -> None:
    """Restore the labels after the edges at the `changed` nodes were edited.

    `fixed[i, j]` means that an edge i → j may not be reversed. Both ends of each edge whose label
    changes are added to `changed`. The labels into a node depend only on those into its parents,
    so the work spreads downwards and stops where nothing changes.
    """
    size = len(changed)
    queue, queued = np.empty(size, np.int64), np.zeros(size, np.bool_)
    before = np.empty(size, np.int64)
    end = ZERO
    for node in range(size):
        if changed[node]:
            end = _enqueue_family(graph, node, queue, queued, end)
    start = 0
    while start < end:
        head = queue[start % size]
        start += 1
        queued[head] = False
        for slot in range(graph.n_parents[head]):
            tail = graph.parents[head, slot]
            before[slot] = graph.edges[tail, head]
            graph.edges[tail, head] = COMPELLED if fixed[tail, head] else REVERSIBLE
        _compel_edges_into(graph, head)
        for slot in range(graph.n_parents[head]):
            tail = graph.parents[head, slot]
            if graph.edges[tail, head] != before[slot]:
                changed[tail] = changed[head] = True
                end = _enqueue_family(graph, head, queue, queued, end)


@kernel
def _enqueue_family(graph: LinkedGraph, node: int, queue: Ints, queued: Bools, end: int) -> int:
    for slot in range(-1, graph.n_children[node]):
        member = node if slot < 0 else graph.children[node, slot]
        if not queued[member]:
            queued[member] = True
            queue[end % len(queue)] = member
            end += 1
    return end


@kernel
def _compel_edges_into(graph: LinkedGraph, head: int) -> None:
    growing = True
    while growing:
        growing = False
        for slot in range(graph.n_parents[head]):
            tail = graph.parents[head, slot]
            if graph.edges[tail, head] == REVERSIBLE and _is_compelled(graph, tail, head):
                graph.edges[tail, head] = COMPELLED
                growing = True


@kernel
def _is_compelled(graph: LinkedGraph, tail: int, head: int) -> bool:
    """Whether reversing tail → head would change the colliders or force a cycle."""
    edges, parents, n_parents = graph.edges, graph.parents, graph.n_parents
    for slot in range(n_parents[head]):
        other = parents[head, slot]
        if other != tail and not adjacent(edges, other, tail):
            return True
        if edges[tail, other] == COMPELLED and edges[other, head] == COMPELLED:
            return True
    for slot in range(n_parents[tail]):
        source = parents[tail, slot]
        if edges[source, tail] == COMPELLED and edges[source, head] == ABSENT:
            return True
    for slot in range(n_parents[head]):
        other = parents[head, slot]
        # Were the edge reversed, every ancestor of `head` next to `tail` would point at `tail`.
        for second_slot in range(slot):
            second = parents[head, second_slot]
            collide_at_tail = edges[other, tail] != ABSENT and edges[second, tail] != ABSENT
            if not adjacent(edges, other, second) and not collide_at_tail:
                return True
        for source_slot in range(n_parents[other]):
            source = parents[other, source_slot]
            apart = edges[source, other] == COMPELLED and edges[source, head] == ABSENT
            if apart and adjacent(edges, source, tail):
                return True
    return False
