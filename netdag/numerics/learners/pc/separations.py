"""Which pairs of genes are conditionally independent, and by sets of what size."""

from bisect import bisect_right
from math import comb
from statistics import NormalDist

import numpy as np

from netdag.numerics.learners.pc.independence import find_separable
from netdag.numerics.learners.problem import Problem
from netdag.util.arrays import Bools, Ints
from netdag.util.progress import progress

NEVER = np.iinfo(np.int8).max


class Separations:
    """`size[i, j]` is the size of the smallest set found to separate two genes, or `NEVER`.

    Sets of size k are drawn from a gene's possible parents that no smaller set separated from it.
    They do not depend on the order of the tests. `held_back` marks the genes where a limit on
    the sets left an edge standing without all its tests.
    """

    def __init__(self, problem: Problem, alpha: float, max_size: int, max_tests: int) -> None:
        self.correlation = problem.correlation
        self.size = np.full(self.correlation.shape, NEVER, dtype=np.int8)
        self.held_back = np.zeros(problem.n_genes, dtype=bool)
        self.max_size = min(max_size, problem.n_samples - 4)
        sizes = np.arange(self.max_size + 1)
        quantile = -NormalDist().inv_cdf(alpha / 2)
        self._bars = np.tanh(quantile / np.sqrt(problem.n_samples - sizes - 3)) ** 2
        self._max_tests = max_tests
        strength = np.abs(self.correlation)
        dependent = (strength**2 >= self._bars[0]) | problem.prior.required.T
        self._candidates = []
        for gene, possible in enumerate(problem.prior.allowed.T & dependent):
            found = np.flatnonzero(possible)
            ranks = np.argsort(-strength[gene, found].round(12), kind="stable")
            self._candidates.append(found[ranks])

    def search(self, pairs: Bools) -> None:
        """Try to separate these pairs, with ever larger sets."""
        self.size[pairs & (self.correlation**2 < self._bars[0])] = 0
        unsettled = {gene: np.flatnonzero(row) for gene, row in enumerate(pairs)}
        for size in range(1, self.max_size + 2):
            for gene, targets in progress(list(unsettled.items()), f"PC, sets of {size}"):
                targets = unsettled[gene] = targets[self.size[gene, targets] == NEVER]
                pool = self._pool(gene, size)
                if len(pool) < size or not len(targets):
                    del unsettled[gene]
                elif size > self.max_size:
                    self.held_back[gene] |= len(pool) > size or not np.isin(targets, pool).all()
                else:
                    used = self._affordable(pool, size)
                    found = self._test(gene, used, targets, size, False)
                    self.size[gene, targets[found]] = self.size[targets[found], gene] = size
                    self.held_back[gene] |= len(pool) > len(used) and not found.all()
            if not unsettled:
                break

    def separable_with(self, member: int, gene: int, targets: Ints, size: int) -> Bools:
        """Which targets a set of this size around the gene separates when it holds `member`."""
        pool = self._affordable(self._pool(gene, size), size)
        return self._test(gene, np.append(member, pool[pool != member]), targets, size, True)

    def _pool(self, gene: int, size: int) -> Ints:
        candidates = self._candidates[gene]
        return candidates[self.size[gene, candidates] >= size]

    def _affordable(self, pool: Ints, size: int) -> Ints:
        """As many of the most correlated genes as keep the pool's tests within the limit."""
        n_sets = max(self._max_tests // max(len(pool), 1), 1)
        if size == 1 or comb(len(pool), size) <= n_sets:
            return pool
        return pool[
            : bisect_right(range(len(pool)), n_sets, key=lambda width: comb(width, size)) - 1
        ]

    def _test(self, gene: int, pool: Ints, targets: Ints, size: int, pinned: bool) -> Bools:
        return find_separable(self.correlation, gene, pool, targets, size, pinned, self._bars[size])
