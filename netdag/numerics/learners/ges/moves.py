"""The best move at one node.

A move picks one of the node's parent sets and adds or removes one parent. That covers Chickering's
Insert(x, y, T) and Delete(x, y, H), and turning y → x into x → y. Each kernel returns the fall in
the cost, the other node and the parent set, and marks in `watch` the nodes that the answer rests
on. It can improve only after a change at one `VITAL` node, or at two others. Nodes `ON_PATH` count
only if the change may have cut a path.
"""

import numpy as np
from numpy.typing import NDArray

from netdag.numerics.graphs.linked import (
    COMPELLED,
    REVERSIBLE,
    ZERO,
    LinkedGraph,
    undirected_neighbours,
)
from netdag.numerics.learners.ges.parent_sets import (
    compelled_parents,
    component_of,
    is_attainable,
    next_parent_set,
)
from netdag.numerics.learners.ges.rules import Rules
from netdag.numerics.solvers.regression import condition_on, regress, removal_ratio
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel

ON_PATH, NEIGHBOUR, VITAL = 1, 2, 3
TIE = 1 - 1e-12
# A clique of k undirected neighbours gives 2^k parent sets. Past this many, only a few are tried.
MAX_PARENT_SETS = 1024

Marks = NDArray[np.int8]


@kernel
def best_deletion(
    graph: LinkedGraph, rules: Rules, node: int, watch: Marks
) -> tuple[float, int, Ints]:
    neighbours = _watch_neighbours(graph, node, watch)
    parents = np.empty(len(watch), np.int64)
    count = n_compelled = compelled_parents(graph, node, parents)
    best_ratio, best_parent, best_set = np.inf, -1, _copied(parents, count)
    for _ in range(_budget(rules, node, neighbours)):
        if is_attainable(graph, node, parents[:count]):
            swept = regress(rules.correlation, node, parents, count)
            for slot in range(count):
                ratio = removal_ratio(swept, slot)
                if ratio < best_ratio * TIE and not rules.required[parents[slot], node]:
                    best_ratio, best_parent = ratio, parents[slot]
                    best_set = _copied(parents, count)
        count = next_parent_set(graph.edges, neighbours, parents, n_compelled, count, len(parents))
        if count < 0:
            break
    rules.cut_short[node] |= count >= 0
    return rules.edge_cost - rules.n_samples * np.log(best_ratio), best_parent, best_set


@kernel
def best_insertion(
    graph: LinkedGraph, rules: Rules, node: int, watch: Marks
) -> tuple[float, int, Ints]:
    """With `rules.turning`, the new parent may be a child whose edge is then reversed."""
    size, correlation, most = len(watch), rules.correlation, rules.max_parents - 1
    neighbours = _watch_neighbours(graph, node, watch)
    parents = np.empty(size, np.int64)
    count = n_compelled = compelled_parents(graph, node, parents)
    best_ratio, best_parent, best_set = 1.0, -1, _copied(parents, count)
    if count > most:
        return 0.0, best_parent, best_set
    prices = _prices(graph, rules, node, watch)
    depth = min(count + len(neighbours), most)
    factor, left, ratios = np.empty((depth, size)), np.empty((depth + 1, 2, size)), np.empty(size)
    for gene in range(size):
        left[0, 0, gene], left[0, 1, gene] = correlation[node, node], correlation[node, gene]
    level = ZERO
    for _ in range(_budget(rules, node, neighbours)):
        while level < count:
            condition_on(correlation, parents[level], node, level, factor, left)
            level += 1
        promising = _price_candidates(left[count], node, prices, ratios, best_ratio * TIE)
        if promising and is_attainable(graph, node, parents[:count]):
            parent = _best_acyclic(graph, node, parents[:count], ratios, best_ratio, watch)
            if parent >= 0:
                best_ratio, best_parent, best_set = ratios[parent], parent, _copied(parents, count)
        count = next_parent_set(graph.edges, neighbours, parents, n_compelled, count, most)
        if count < 0:
            break
        level = count - 1
    rules.cut_short[node] |= count >= 0
    return -rules.n_samples * np.log(best_ratio), best_parent, best_set


@kernel
def _budget(rules: Rules, node: int, neighbours: Ints) -> int:
    """How many parent sets to try. The first few lead to the set in the current DAG."""
    return len(neighbours) + 1 if rules.cut_short[node] else MAX_PARENT_SETS + 4 * len(neighbours)


@kernel
def _watch_neighbours(graph: LinkedGraph, node: int, watch: Marks) -> Ints:
    for gene in range(len(watch)):
        watch[gene] = 0
    watch[node] = VITAL
    neighbours = np.empty(len(watch), np.int64)
    neighbours = neighbours[: undirected_neighbours(graph, node, neighbours)]
    for neighbour in neighbours:
        watch[neighbour] = NEIGHBOUR
    return neighbours


@kernel
def _prices(graph: LinkedGraph, rules: Rules, node: int, watch: Marks) -> Floats:
    """The factor by which each gene must shrink the node's variance to pay for being its parent.

    A new edge pays the penalty. A turned edge pays for the fit that the child loses.
    """
    prices, sources = np.empty(len(watch)), rules.sources[node]
    penalty = np.exp(rules.edge_cost / rules.n_samples)
    for gene in range(len(prices)):
        prices[gene] = penalty if sources[gene] else np.inf
    for slot in range(graph.n_parents[node]):
        prices[graph.parents[node, slot]] = np.inf
    for slot in range(graph.n_children[node]):
        prices[graph.children[node, slot]] = np.inf
    if rules.turning:
        component, parents = component_of(graph, node), np.empty(len(watch), np.int64)
        for slot in range(graph.n_children[node]):
            child = graph.children[node, slot]
            if sources[child] and not component[child] and not rules.required[node, child]:
                watch[child] = VITAL
                _update_losses(rules, child, parents[: compelled_parents(graph, child, parents)])
                prices[child] = rules.losses[child, node] or np.inf
    return prices


@kernel
def _update_losses(rules: Rules, child: int, parents: Ints) -> None:
    """The child's row is still right if it has these parents, and only so many."""
    losses, n_known = rules.losses[child], 0
    for parent in parents:
        n_known += losses[parent] != 0
    if n_known == len(parents) == losses[child]:
        return
    swept = regress(rules.correlation, child, parents, len(parents))
    for gene in range(len(losses)):
        losses[gene] = 0
    for place in range(len(parents)):
        losses[parents[place]] = removal_ratio(swept, place)
    losses[child] = len(parents)


@kernel
def _price_candidates(left: Floats, node: int, prices: Floats, ratios: Floats, bar: float) -> bool:
    """Set `ratios` to price x (1 - partial correlation²), and say whether any is under the bar."""
    variance, covariance = left[0], left[1]
    own_variance, under = variance[node], 0
    for gene in range(len(ratios)):
        explained = covariance[gene] * covariance[gene] / (variance[gene] * own_variance)
        ratios[gene] = prices[gene] * max(1 - explained, 1e-12)
        under += ratios[gene] < bar
    return under > 0


@kernel
def _best_acyclic(
    graph: LinkedGraph, node: int, parents: Ints, ratios: Floats, bar: float, watch: Marks
) -> int:
    """The candidate with the least ratio under the bar that closes no cycle, or -1."""
    came_from, blocked_by = _walk_from(graph, node, parents)
    best = -1
    for gene in range(len(ratios)):
        if ratios[gene] < bar * TIE and blocked_by[gene] < 0:
            bar, best = ratios[gene], gene
    for gene in range(len(ratios)):
        if ratios[gene] < bar:
            # A better candidate comes back into play once the path that blocks it is cut.
            watch[gene] = max(watch[gene], ON_PATH)
            step = blocked_by[gene]
            while step >= 0 and step != node:
                watch[step] = max(watch[step], ON_PATH)
                came_from[step], step = -1, came_from[step]
    return best


@kernel
def _walk_from(graph: LinkedGraph, node: int, parents: Ints) -> tuple[Ints, Ints]:
    """Follow the semi-directed paths from the node that avoid its parents.

    Returns each gene's predecessor on a shortest path, and its predecessor on a path that would
    close a cycle if the gene became a parent. Both are -1 where there is none.
    """
    edges, size = graph.edges, len(graph.edges)
    came_from, blocked_by = np.empty(size, np.int64), np.empty(size, np.int64)
    queue = np.empty(size, np.int64)
    for gene in range(size):
        came_from[gene] = blocked_by[gene] = -1
    for parent in parents:
        came_from[parent] = parent
    came_from[node], queue[0], start, end = node, node, 0, 1
    while start < end:
        tail = queue[start]
        start += 1
        n_children = graph.n_children[tail]
        for slot in range(n_children + graph.n_parents[tail]):
            forward = slot < n_children
            head = graph.children[tail, slot] if forward else graph.parents[tail, slot - n_children]
            if blocked_by[head] >= 0 or not (forward or edges[head, tail] == REVERSIBLE):
                continue
            if came_from[head] < 0:
                came_from[head], queue[end] = tail, head
                end += 1
                if tail != node:
                    blocked_by[head] = tail
            elif edges[tail, head] == COMPELLED:
                blocked_by[head] = tail
    return came_from, blocked_by


@kernel
def _copied(items: Ints, count: int) -> Ints:
    result = np.empty(count, np.int64)
    for slot in range(count):
        result[slot] = items[slot]
    return result
