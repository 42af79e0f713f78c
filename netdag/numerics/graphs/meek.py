"""Directing the edges of a skeleton one by one, and Meek's (1995) four rules."""

from itertools import combinations

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.util.arrays import Graph


class Orientation:
    """A partly directed graph that refuses any arrow that would close a directed cycle.

    Unlike `cpdag_of` it needs no DAG behind it, so it suits arrows that may contradict each other.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = np.array(graph, dtype=np.int8)
        self.parents: list[set[int]] = [set() for _ in graph]
        self.children: list[set[int]] = [set() for _ in graph]
        self.undirected: list[set[int]] = [set() for _ in graph]
        for tail, head in np.argwhere(graph).tolist():
            if graph[head, tail]:
                self.undirected[tail].add(head)
            else:
                self.children[tail].add(head)
                self.parents[head].add(tail)

    def can_direct(self, tail: int, head: int) -> bool:
        """Whether tail → head is there, or can be without a reversal or a cycle."""
        if head not in self.undirected[tail]:
            return head in self.children[tail]
        if not self.parents[tail]:
            return True
        seen, frontier = {head}, {head}
        while frontier and tail not in frontier:
            frontier = set().union(*(self.children[node] for node in frontier)) - seen
            seen |= frontier
        return not frontier

    def direct(self, tail: int, head: int) -> None:
        self.undirected[tail].discard(head)
        self.undirected[head].discard(tail)
        self.children[tail].add(head)
        self.parents[head].add(tail)
        self.graph[head, tail] = 0

    def obey(self, prior: Prior) -> None:
        """Direct the required edges, and then those that are allowed one way only.

        An edge whose only allowed direction would close a cycle is removed.
        """
        for known in (prior.required, prior.irreversible()):
            for tail, head in np.argwhere(known & (self.graph != 0)).tolist():
                if self.can_direct(tail, head):
                    self.direct(tail, head)
                elif head in self.undirected[tail]:
                    self.undirected[tail].remove(head)
                    self.undirected[head].remove(tail)
                    self.graph[tail, head] = self.graph[head, tail] = 0

    def propagate(self) -> None:
        """Apply Meek's rules until none directs another edge."""
        growing = True
        while growing:
            growing = False
            for tail, heads in enumerate(self.undirected):
                for head in sorted(heads):
                    if self._is_implied(tail, head) and self.can_direct(tail, head):
                        self.direct(tail, head)
                        growing = True

    def _apart(self, one: int, other: int) -> bool:
        return not (self.graph[one, other] or self.graph[other, one])

    def _is_implied(self, tail: int, head: int) -> bool:
        beside = self.undirected[tail] & self.parents[head]
        return (
            any(self._apart(source, head) for source in self.parents[tail])
            or not self.children[tail].isdisjoint(self.parents[head])
            or any(self._apart(*pair) for pair in combinations(beside, 2))
            or any(
                self._apart(source, head)
                for middle in beside
                for source in self.parents[middle] & self.undirected[tail]
            )
        )
