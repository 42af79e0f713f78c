"""Choose each gene's parents among given candidates, by forward-backward search."""

import numpy as np

from netdag.numerics.solvers.correlation import correlation_of
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.compiled import kernel

COLLINEAR = 1e-9
"""A gene with less than this share of its variance left is fully explained."""

_TIE = 1e-9


def select_parents(
    gram: Floats, n_samples: int, allowed: Bools, required: Bools, most_parents: int
) -> Bools:
    """For each gene, a local minimum of n·ln(residual variance) + k·(ln n + ln p) over k parents.

    `allowed[i, j]` lets i be a parent of j, and `required[i, j]` makes it one. Nothing here
    prevents cycles, so `allowed` should follow an order. Returns the p x p adjacency matrix.
    """
    correlation = correlation_of(gram)
    worthwhile = float(n_samples * len(gram)) ** (1 / n_samples)
    parents = np.zeros(gram.shape, dtype=bool)
    for gene in range(len(gram)):
        candidates = np.flatnonzero(allowed[:, gene])
        fixed = required[candidates, gene]
        parents[candidates, gene] = _search(
            correlation, gene, candidates, fixed, worthwhile, most_parents
        )
    return parents


@kernel
def _search(
    correlation: Floats, gene: int, candidates: Ints, fixed: Bools, worthwhile: float, most: int
) -> Bools:
    """Make the best single change until none divides the penalised variance by more than 1."""
    chosen = fixed.copy()
    while True:
        shares, _ = flip_effects(correlation, gene, candidates, chosen, 0.0)
        full = chosen.sum() >= most
        best, lowest = -1, 1.0
        for candidate in range(len(candidates)):
            if fixed[candidate] or (full and not chosen[candidate]):
                continue
            cost = shares[candidate] * (1 / worthwhile if chosen[candidate] else worthwhile)
            if cost < lowest - _TIE:
                best, lowest = candidate, cost
        if best < 0:
            return chosen
        chosen[best] = not chosen[best]


@kernel
def flip_effects(
    correlation: Floats, gene: int, candidates: Ints, chosen: Bools, ridge: float
) -> tuple[Floats, Floats]:
    """What adding each absent candidate, or dropping each chosen one, does to a ridge regression.

    With A = R_SS + ridge·I for the chosen set S, returns the factors by which the change
    multiplies the residual variance 1 - R_jS A⁻¹ R_Sj, and det A. The first is infinite for an
    addition that would make the fit singular.
    """
    n_candidates, members = len(candidates), np.flatnonzero(chosen)
    size = len(members)
    # Gauss-Jordan elimination turns these rows into A⁻¹ [R_S,candidates | R_Sj | I].
    rows = np.zeros((size, n_candidates + 1 + size))
    left, linked, residual = np.empty(n_candidates), np.empty(n_candidates), 1.0
    for candidate in range(n_candidates):
        left[candidate] = 1 + ridge
        linked[candidate] = correlation[gene, candidates[candidate]]
    for row in range(size):
        source = correlation[candidates[members[row]]]
        for candidate in range(n_candidates):
            rows[row, candidate] = source[candidates[candidate]]
        rows[row, members[row]] += ridge
        rows[row, n_candidates] = source[gene]
        rows[row, n_candidates + 1 + row] = 1.0
    for row in range(size):
        pivot_row = rows[row]
        scale = 1 / pivot_row[members[row]]
        effect = pivot_row[n_candidates] * scale
        residual -= effect * pivot_row[n_candidates]
        for candidate in range(n_candidates):
            left[candidate] -= pivot_row[candidate] ** 2 * scale
            linked[candidate] -= pivot_row[candidate] * effect
        for column in range(len(pivot_row)):
            pivot_row[column] *= scale
        for other in range(size):
            if other != row:
                other_row = rows[other]
                multiple = other_row[members[row]]
                for column in range(len(pivot_row)):
                    other_row[column] -= multiple * pivot_row[column]

    shares = np.empty(n_candidates)
    for candidate in range(n_candidates):
        after = residual - linked[candidate] ** 2 / left[candidate]
        regular = left[candidate] > COLLINEAR and after > COLLINEAR
        shares[candidate] = after / residual if regular else np.inf
    for row in range(size):
        inverse = rows[row, n_candidates + 1 + row]
        shares[members[row]] = 1 + rows[row, n_candidates] ** 2 / inverse / residual
        left[members[row]] = inverse
    return shares, left
