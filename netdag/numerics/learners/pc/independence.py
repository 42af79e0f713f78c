"""Testing one gene against many, given every subset of one size from a pool."""

import numpy as np

from netdag.numerics.graphs.linked import ZERO
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.compiled import kernel


@kernel
def find_separable(
    correlation: Floats, node: int, pool: Ints, targets: Ints, size: int, pinned: bool, bar: float
) -> Bools:
    """Mark the targets whose squared partial correlation with the node can be put under `bar`.

    Each conditioning set holds `size` genes of the pool, and its first gene if that is `pinned`.
    The sets are walked depth first, so that all but their last gene share one Cholesky factor.
    """
    n_pool, n_open = len(pool), len(targets)
    genes = np.empty(n_pool + n_open, np.int64)
    for slot in range(len(genes)):
        genes[slot] = pool[slot] if slot < n_pool else targets[slot - n_pool]
    factor, left = np.empty((size, len(genes))), np.empty((size, 2, len(genes)))
    own_variance, chosen = np.empty(size), np.empty(size, np.int64)
    own_variance[0] = correlation[node, node]
    for slot in range(len(genes)):
        left[0, 0, slot], left[0, 1, slot] = own_variance[0], correlation[node, genes[slot]]
    separable = np.zeros(n_open, np.bool_)
    with_last = np.empty(n_pool)
    level, start = ZERO, ZERO
    while n_open:
        stop = min(1, n_pool) if pinned and level == 0 else n_pool
        if level == size - 1:
            for target in range(len(targets)):
                skip = separable[target]
                for earlier in range(level):
                    skip |= pool[chosen[earlier]] == targets[target]
                if skip:
                    continue
                slot, row = n_pool + target, correlation[targets[target]]
                for last in range(start, stop):
                    with_last[last] = row[pool[last]]
                for earlier in range(level):
                    for last in range(start, stop):
                        with_last[last] -= factor[earlier, slot] * factor[earlier, last]
                for last in range(start, stop):
                    # Each term is multiplied by the last gene's variance, which spares a division.
                    scale, with_node = left[level, 0, last], left[level, 1, last]
                    shared = left[level, 1, slot] * scale - with_node * with_last[last]
                    of_node = own_variance[level] * scale - with_node * with_node
                    of_target = left[level, 0, slot] * scale - with_last[last] * with_last[last]
                    if shared * shared < bar * of_node * of_target and pool[last] != genes[slot]:
                        separable[target] = True
                        n_open -= 1
                        break
        elif start < stop and start + size - level <= n_pool:
            chosen[level] = start
            own_variance[level + 1] = own_variance[level] - _condition_on(
                correlation, genes, start, level, factor, left
            )
            level, start = level + 1, start + 1
            continue
        if level == 0:
            break
        level -= 1
        start = chosen[level] + 1
    return separable


@kernel
def _condition_on(
    correlation: Floats, genes: Ints, slot: int, level: int, factor: Floats, left: Floats
) -> float:
    """Regress the later genes on the one in `slot`. Returns the variance it takes from the node.

    `left[k, 0]` holds the genes' variances after k steps, `left[k, 1]` their covariances with
    the node.
    """
    scale = 1 / np.sqrt(left[level, 0, slot])
    with_node = left[level, 1, slot] * scale
    for later in range(slot + 1, len(genes)):
        value = correlation[genes[slot], genes[later]]
        for earlier in range(level):
            value -= factor[earlier, slot] * factor[earlier, later]
        value *= scale
        factor[level, later] = value
        left[level + 1, 0, later] = left[level, 0, later] - value * value
        left[level + 1, 1, later] = left[level, 1, later] - value * with_node
    return with_node * with_node
