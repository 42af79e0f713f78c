"""The sets of parents that a node has in the DAGs of one equivalence class.

Each is the node's compelled parents plus a clique of its undirected neighbours.
"""

import numpy as np

from netdag.numerics.graphs.extension import extend
from netdag.numerics.graphs.linked import (
    COMPELLED,
    REVERSIBLE,
    LinkedGraph,
    adjacent,
    link,
    undirected_neighbours,
    unlink,
)
from netdag.util.arrays import Bools, Graph, Ints
from netdag.util.compiled import kernel


@kernel
def compelled_parents(graph: LinkedGraph, node: int, found: Ints) -> int:
    """Write the parents that the node has in every DAG into `found`, and count them."""
    count = 0
    for slot in range(graph.n_parents[node]):
        if graph.edges[graph.parents[node, slot], node] == COMPELLED:
            found[count] = graph.parents[node, slot]
            count += 1
    return count


@kernel
def next_parent_set(
    edges: Graph, neighbours: Ints, parents: Ints, n_compelled: int, count: int, most: int
) -> int:
    """Advance `parents[n_compelled:count]` to the next clique of `neighbours`, depth first.

    Only the last member of the new set is new. Returns its size, or -1 after the last set.
    """
    start = 0
    while True:
        if count > n_compelled:
            start = max(start, place_of(parents[count - 1], neighbours) + 1)
        if count < most:
            for place in range(start, len(neighbours)):
                slot = n_compelled
                while slot < count and adjacent(edges, parents[slot], neighbours[place]):
                    slot += 1
                if slot == count:
                    parents[count] = neighbours[place]
                    return count + 1
        if count == n_compelled:
            return -1
        count -= 1
        start = place_of(parents[count], neighbours) + 1


@kernel
def is_attainable(graph: LinkedGraph, node: int, parents: Ints) -> bool:
    """Whether no neighbour that is left as a child points at one of the parents.

    Only prior knowledge can put such an arrow between two undirected neighbours.
    """
    edges = graph.edges
    for parent in parents:
        if edges[parent, node] != COMPELLED:
            for slot in range(graph.n_parents[parent]):
                source = graph.parents[parent, slot]
                beside = edges[source, node] == REVERSIBLE or edges[node, source] == REVERSIBLE
                if beside and edges[source, parent] == COMPELLED and place_of(source, parents) < 0:
                    return False
    return True


@kernel
def component_of(graph: LinkedGraph, node: int) -> Bools:
    """Mark the nodes that undirected paths join to this one."""
    size = len(graph.edges)
    inside, stack, around = (
        np.zeros(size, np.bool_),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    inside[node], stack[0], height = True, node, 1
    while height:
        height -= 1
        for slot in range(undirected_neighbours(graph, stack[height], around)):
            if not inside[around[slot]]:
                inside[around[slot]] = True
                stack[height] = around[slot]
                height += 1
    return inside


def adopt_parents(graph: LinkedGraph, node: int, parents: Ints) -> None:
    """Move to an equivalent DAG in which the node has exactly these parents."""
    current = graph.parents[node, : graph.n_parents[node]].tolist()
    wanted = parents.tolist()
    if set(current) == set(wanted):
        return
    component = component_of(graph, node)
    for parent in set(current).difference(wanted):
        unlink(graph, parent, node)
        link(graph, node, parent, REVERSIBLE)
    for parent in set(wanted).difference(current):
        unlink(graph, node, parent)
        link(graph, parent, node, REVERSIBLE)
    # The node's edges are held fast while the rest of its component turns to fit them.
    sides = (graph.edges[node], graph.edges[:, node])
    held = [side == REVERSIBLE for side in sides]
    for side, places in zip(sides, held, strict=True):
        side[places] = COMPELLED
    extend(graph, component)
    for side, places in zip(sides, held, strict=True):
        side[places] = REVERSIBLE


@kernel
def place_of(item: int, items: Ints) -> int:
    for place in range(len(items)):
        if items[place] == item:
            return place
    return -1
