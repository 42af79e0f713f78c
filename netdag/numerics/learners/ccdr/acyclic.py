"""Keeping a topological order while edges are added, which makes most cycle checks free."""

import numpy as np

from netdag.numerics.graphs.linked import LinkedGraph
from netdag.util.arrays import Ints
from netdag.util.compiled import kernel


@kernel
def make_room(graph: LinkedGraph, order: Ints, position: Ints, tail: int, head: int) -> bool:
    """Bring `tail` before `head` in the order, or return False if tail → head closes a cycle.

    An edge head → tail is ignored, as the new edge would replace it.
    """
    first, last = position[head], position[tail]
    if last < first:
        return True
    below, stack = np.zeros(len(order), np.bool_), np.empty(len(order), np.int64)
    below[head], stack[0], height = True, head, 1
    while height:
        height -= 1
        node = stack[height]
        for slot in range(graph.n_children[node]):
            child = graph.children[node, slot]
            if child == tail and node != head:
                return False
            if position[child] < last and not below[child]:
                below[child], stack[height] = True, child
                height += 1
    free = first
    for place in range(first, last + 1):
        if below[order[place]]:
            stack[height] = order[place]
            height += 1
        else:
            order[free] = order[place]
            free += 1
    for slot in range(height):
        order[free + slot] = stack[slot]
    for place in range(first, last + 1):
        position[order[place]] = place
    return True
