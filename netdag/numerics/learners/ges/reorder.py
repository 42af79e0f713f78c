"""Escaping a local optimum by moving single genes through the causal order.

The move is that of BOSS (Andrews et al. 2023) and FLOP. Here two genes that pass each other only
share out the parents they have between them, so a move looks at no other gene.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from netdag.numerics.graphs.linked import ZERO, linked
from netdag.numerics.graphs.order import topological_order
from netdag.numerics.learners.ges.parent_sets import place_of
from netdag.numerics.learners.ges.rules import LEAST_GAIN, Rules
from netdag.numerics.solvers.cholesky import sweep
from netdag.numerics.solvers.least_squares import refit
from netdag.numerics.solvers.regression import (
    condition_on,
    regress,
    regress_two,
    removal_ratio,
)
from netdag.util.arrays import Floats, Graph, Ints
from netdag.util.compiled import kernel

# A gene travels no further once the cost is this many edges above the best on its way.
CLIMB = 8
# Moves between equally good places go left in one pass and right in the next, so try both.
IDLE_PASSES = 2
MAX_PASSES = 50
LOOK_AHEAD = 3
# A gene with less residual variance is a parent already, or a combination of the parents.
SPENT = 1e-8
THROWS_PER_RESTART = 10
# Restarts may wander this many edges above the best cost.
DRIFT = 15


class OrderedDag(NamedTuple):
    """Gene j has the parents `parents[j, :n_parents[j]]`, all earlier in `order`."""

    order: Ints
    parents: Ints
    n_parents: Ints
    costs: Floats


def reorder(dag: Graph, rules: Rules, restarts: int, enough: float) -> tuple[Graph, float]:
    """A DAG that no move of one gene improves by much, and the fall in cost.

    The passes end when they gain less than `enough`.
    """
    graph = linked(dag)
    _, variances = refit(rules.correlation, dag, 1)
    costs = rules.n_samples * np.log(np.abs(variances)) + rules.edge_cost * graph.n_parents
    # With each gene as late as possible, it has the widest choice of parents.
    order = topological_order(dag.T)[::-1].copy()
    best, before = OrderedDag(order, graph.parents, graph.n_parents, costs), costs.sum()
    _settle(best, rules, enough)
    best = _restarted(best, rules, restarts * THROWS_PER_RESTART)
    result = np.zeros_like(dag)
    for gene, count in enumerate(best.n_parents):
        result[best.parents[gene, :count], gene] = 1
    return result, before - best.costs.sum()


def _restarted(best: OrderedDag, rules: Rules, n_throws: int) -> OrderedDag:
    """Throw a few genes to random places and search on, again and again. Returns the best DAG.

    Each throw starts from the last DAG that was not much worse than the best.
    """
    # The data fix the genes' sequence, so the same draws suit any input and need no seed.
    random, current, size = np.random.default_rng(0), best, len(best.order)
    for _ in range(n_throws):
        trial = deepcopy(current)
        for gene, place in random.integers(size, size=(1 + int(1.5 * np.log(size)), 2)).tolist():
            _slide(trial, rules, gene, place, True)
        for near, far in random.permutation([(0, size - 1), (size - 1, 0)]).tolist():
            _reselect_all(trial, rules)
            _move_all(trial, rules, near, far)
        if trial.costs.sum() < best.costs.sum() + DRIFT * rules.edge_cost:
            current = trial
        if trial.costs.sum() < best.costs.sum() - LEAST_GAIN:
            best = trial
    return best


def _settle(state: OrderedDag, rules: Rules, enough: float) -> None:
    last = len(state.order) - 1
    _reselect_all(state, rules)
    gains: list[float] = []
    for number in range(MAX_PASSES):
        gains.append(_move_all(state, rules, *((0, last) if number % 2 else (last, 0))))
        if number + 1 >= IDLE_PASSES and sum(gains[-IDLE_PASSES:]) < enough:
            break


@kernel
def _move_all(state: OrderedDag, rules: Rules, near: int, far: int) -> float:
    """Put each gene in its best place, towards the end `near` in a tie. Returns the gain."""
    # numba would compile `_slide` again for a literal True or False.
    total, yes, no = 0.0, near >= 0, near < 0
    for gene in range(len(state.order)):
        gain, place = _slide(state, rules, gene, near, no)
        other_gain, other_place = _slide(state, rules, gene, far, no)
        if other_gain > gain + LEAST_GAIN:
            gain, place = other_gain, other_place
        _slide(state, rules, gene, place, yes)
        total += gain
    return total


@kernel
def _reselect_all(state: OrderedDag, rules: Rules) -> None:
    for place in range(len(state.order)):
        _reselect(state, rules, place)


@kernel
def _slide(state: OrderedDag, rules: Rules, gene: int, end: int, keep: bool) -> tuple[float, int]:
    """Take the gene towards place `end`. Returns the best gain on the way and its last place."""
    order, parents, n_parents, costs = state
    start = place_of(gene, order)
    step = 1 if end > start else -1
    own, theirs = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    pool = np.empty(len(order), np.int64)
    n_own, cost = n_parents[gene], costs[gene]
    for slot in range(n_own):
        own[slot] = parents[gene, slot]
    gain, best_gain, best_place = 0.0, 0.0, start
    for place in range(start + step, end + step, step):
        other = order[place]
        joined = False
        for slot in range(n_own if step < 0 else n_parents[other]):
            joined |= own[slot] == other if step < 0 else parents[other, slot] == gene
        if joined:
            if rules.required[gene, other] or rules.required[other, gene]:
                break
            size = ZERO
            for slot in range(n_own + n_parents[other]):
                parent = own[slot] if slot < n_own else parents[other, slot - n_own]
                if parent != gene and parent != other and place_of(parent, pool[:size]) < 0:
                    pool[size] = parent
                    size += 1
            early, late = (other, gene) if step > 0 else (gene, other)
            pool[size] = early
            of_early, of_late = regress_two(rules.correlation, late, pool, size + 1)
            mine, yours = (of_late, of_early) if step > 0 else (of_early, of_late)
            n_own, new_cost = _prune(rules, gene, pool[: size + (step > 0)], mine, own)
            n_theirs, their_cost = _prune(rules, other, pool[: size + (step < 0)], yours, theirs)
            gain += cost - new_cost + costs[other] - their_cost
            cost = new_cost
            if keep:
                n_parents[other], costs[other] = n_theirs, their_cost
                for slot in range(n_theirs):
                    parents[other, slot] = theirs[slot]
            elif not gain > best_gain - CLIMB * rules.edge_cost:
                break
        if keep:
            order[place - step], order[place] = other, gene
        if gain > best_gain - LEAST_GAIN:
            best_gain, best_place = gain, place
    if keep:
        n_parents[gene], costs[gene] = n_own, cost
        for slot in range(n_own):
            parents[gene, slot] = own[slot]
    return best_gain, best_place


@kernel
def _reselect(state: OrderedDag, rules: Rules, place: int) -> float:
    """Add the next best few parents to the gene in this place, then prune, if that gains.

    This finds a better substitute for a parent, and parents that only help together.
    """
    order, correlation = state.order, rules.correlation
    gene, size = order[place], len(order)
    count = state.n_parents[gene]
    depth = max(count, min(count + LOOK_AHEAD, rules.n_samples - 2))
    pool, kept = np.empty(size, np.int64), np.empty(size, np.int64)
    factor, left = np.empty((depth, size)), np.empty((depth + 1, 2, size))
    for other in range(size):
        left[0, 0, other], left[0, 1, other] = correlation[gene, gene], correlation[gene, other]
    level = ZERO
    while level < depth:
        best, most = state.parents[gene, level] if level < count else -1, 0.0
        for other in order[: place if level >= count else 0]:
            variance, covariance = left[level, 0, other], left[level, 1, other]
            eligible = rules.sources[gene, other] and variance > SPENT
            if eligible and covariance * covariance > most * variance:
                best, most = other, covariance * covariance / variance
        if best < 0:
            break
        pool[level] = best
        condition_on(correlation, best, gene, level, factor, left)
        level += 1
    count, cost = _prune(rules, gene, pool[:level], regress(correlation, gene, pool, level), kept)
    gain = state.costs[gene] - cost
    if gain < LEAST_GAIN:
        return 0.0
    state.n_parents[gene], state.costs[gene] = count, cost
    for slot in range(count):
        state.parents[gene, slot] = kept[slot]
    return gain


@kernel
def _prune(rules: Rules, node: int, pool: Ints, swept: Floats, kept: Ints) -> tuple[int, float]:
    """Backward elimination from the regression on the pool. Returns the parents' count and cost."""
    count = len(pool)
    for slot in range(count):
        kept[slot] = pool[slot]
    price = np.exp(rules.edge_cost / rules.n_samples)
    while True:
        least, weakest = price if count <= rules.max_parents else np.inf, -1
        for slot in range(count):
            ratio = removal_ratio(swept, slot) if rules.sources[node, kept[slot]] else 0.0
            if ratio < least and not rules.required[kept[slot], node]:
                least, weakest = ratio, slot
        if weakest < 0:
            return count, rules.n_samples * np.log(abs(swept[0, 0])) + rules.edge_cost * count
        sweep(swept, weakest + 1, count + 1)
        for column in range(count + 1):
            swept[weakest + 1, column] = swept[count, column]
        for row in range(count + 1):
            swept[row, weakest + 1] = swept[row, count]
        count -= 1
        kept[weakest] = kept[count]
