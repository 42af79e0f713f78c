"""The state of a greedy search, and the choice of its next move."""

from typing import NamedTuple

import numpy as np

from netdag.numerics.graphs.cpdag import relabel
from netdag.numerics.graphs.linked import COMPELLED, ZERO, LinkedGraph, link, linked, unlink
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.ges.moves import (
    NEIGHBOUR,
    ON_PATH,
    VITAL,
    Marks,
    best_deletion,
    best_insertion,
)
from netdag.numerics.learners.ges.parent_sets import adopt_parents, compelled_parents
from netdag.numerics.learners.ges.rules import LEAST_GAIN, Rules
from netdag.util.arrays import Bools, Floats, Graph, Ints
from netdag.util.compiled import kernel


class Move(NamedTuple):
    """Give `node` these `parents`, then add or remove the edge from `other`."""

    node: int
    gain: float
    other: int
    parents: Ints


class MoveCache:
    """An upper bound on each node's best gain from one kind of move.

    Only the node with the highest bound is scanned again, so a step costs a few scans, and the
    move found is still the best in the whole graph.
    """

    def __init__(self, size: int, deletes: bool) -> None:
        self.deletes = deletes
        self.bounds = np.full(size, np.inf)
        self.watch = np.zeros((size, size), dtype=np.int8)
        self.changed = np.zeros(size, dtype=bool)
        self.paths_cut = False

    def notice(self, changed: Bools, paths_cut: bool) -> None:
        self.changed |= changed
        self.paths_cut |= paths_cut

    def best(self, graph: LinkedGraph, rules: Rules) -> Move | None:
        _expire(self.bounds, self.watch, self.changed, ON_PATH if self.paths_cut else NEIGHBOUR)
        self.paths_cut = False
        move = Move(*_best_move(graph, rules, self.bounds, self.watch, self.deletes))
        return move if move.node >= 0 else None


class Search:
    """An equivalence class that obeys the prior, starting from that of a given DAG."""

    def __init__(self, rules: Rules, prior: Prior, dag: Graph) -> None:
        size = len(prior.allowed)
        self.rules = rules
        self.fixed = prior.irreversible()
        self.graph = linked(dag)
        relabel(self.graph, self.fixed, np.ones(size, dtype=bool))
        self.insertions = MoveCache(size, deletes=False)
        self.deletions = MoveCache(size, deletes=True)
        self.gain = 0.0

    def insert(self) -> bool:
        """Make the best insertion or turn, if any lowers the cost."""
        return self._make(self.insertions.best(self.graph, self.rules))

    def delete(self) -> bool:
        """Make the best deletion, if any lowers the cost."""
        return self._make(self.deletions.best(self.graph, self.rules))

    def improve(self) -> bool:
        return self.delete() or self.insert()

    def count_held_back(self) -> int:
        """How many nodes would gain from a parent more than the limit allows."""
        limit, size = self.rules.max_parents, len(self.fixed)
        wider = self.rules._replace(max_parents=limit + 1, turning=False)
        watch = np.zeros(size, dtype=np.int8)
        full = np.flatnonzero(self.graph.n_parents >= limit).tolist()
        return sum(best_insertion(self.graph, wider, node, watch)[0] > LEAST_GAIN for node in full)

    def _make(self, move: Move | None) -> bool:
        if move is None:
            return False
        graph, node, other = self.graph, move.node, move.other
        is_new = not (graph.edges[other, node] or graph.edges[node, other])
        adopt_parents(graph, node, move.parents)
        if graph.edges[other, node]:
            unlink(graph, other, node)
        else:
            if graph.edges[node, other]:
                kept = np.empty(len(graph.edges), dtype=np.int64)
                adopt_parents(graph, other, kept[: compelled_parents(graph, other, kept)])
                unlink(graph, node, other)
            link(graph, other, node, COMPELLED)
        changed = np.zeros(len(graph.edges), dtype=bool)
        changed[node] = changed[other] = True
        relabel(graph, self.fixed, changed)
        for cache in (self.insertions, self.deletions):
            cache.notice(changed, paths_cut=bool(not is_new or np.count_nonzero(changed) > 2))
        self.gain += move.gain
        return True


@kernel
def _best_move(
    graph: LinkedGraph, rules: Rules, bounds: Floats, watch: Marks, deletes: bool
) -> tuple[int, float, int, Ints]:
    """Scan the node with the highest bound until that is a fresh one. The node -1 is no move."""
    best, best_gain, best_other, best_parents = -1, 0.0, -1, np.empty(0, np.int64)
    while True:
        node, highest = ZERO - 1, LEAST_GAIN
        for gene in range(len(bounds)):
            if bounds[gene] > highest:
                node, highest = gene, bounds[gene]
        if node < 0 or node == best:
            return node, best_gain, best_other, best_parents
        if deletes:
            gain, other, parents = best_deletion(graph, rules, node, watch[node])
        else:
            gain, other, parents = best_insertion(graph, rules, node, watch[node])
        # Equivalent moves gain alike, and rounding noise must not choose among them.
        bounds[node] = bound = np.rint(gain * 1e7) / 1e7 if gain > 0 else 0.0
        if best < 0 or bound > bounds[best] or (bound == bounds[best] and node < best):
            best, best_gain, best_other, best_parents = node, gain, other, parents


@kernel
def _expire(bounds: Floats, watch: Marks, changed: Bools, least_mark: int) -> None:
    """Drop the bounds that rest on the changed nodes, and clear `changed`."""
    hits = np.zeros(len(bounds), np.int64)
    for gene in range(len(bounds)):
        if changed[gene]:
            changed[gene] = False
            for node in range(len(bounds)):
                hits[node] += watch[node, gene] >= least_mark
                if hits[node] >= 2 or watch[node, gene] == VITAL:
                    bounds[node] = np.inf
