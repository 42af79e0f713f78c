"""One Lasso problem, solved exactly. The Lasso and the graphical Lasso both build on it.

Coordinate descent crawls when variables are nearly collinear, and its inexact answers can make
the graphical Lasso's covariance indefinite. An active-set method has neither fault, and from a
warm start it needs little more than one small Cholesky factor.
"""

import numpy as np

from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel

LEAST_GAIN = 1e-20
LEAST_PIVOT = 1e-13


@kernel
def solve_lasso(
    gram: Floats,
    target: Floats,
    variance: float,
    penalties: Floats,
    coefficients: Floats,
    factor: Floats,
) -> bool:
    """Minimise ½ bᵀGb - targetᵀb + Σ penalties_i |b_i| in place, and say if that succeeded.

    G is the leading d x d part of `gram`, for d coefficients. `factor` is scratch space as large.
    `variance`, that of the response, sets the scale of the tolerance.
    """
    size = len(coefficients)
    active = np.empty(size, dtype=np.int64)
    signs, residual, goal = np.zeros(size), np.empty(size), np.empty(size)
    n_active, n_factored = 0, 0
    for index in range(size):
        if coefficients[index] != 0:
            active[n_active], signs[index] = index, np.sign(coefficients[index])
            n_active += 1
    settled = n_active == 0
    for _ in range(20 * size + 20):
        if settled:
            for index in range(size):
                residual[index] = target[index]
            for member in active[:n_active]:
                subtract(residual, coefficients[member], gram[member])
            entering = _most_violated(gram, residual, penalties, signs, LEAST_GAIN * variance)
            if entering < 0:
                return True
            active[n_active], signs[entering] = entering, np.sign(residual[entering])
            n_active += 1
        members = active[:n_active]
        extend_cholesky(gram, members, n_factored, factor)
        for place, member in enumerate(members):
            goal[place] = target[member] - penalties[member] * signs[member]
        _solve_factored(factor, goal[:n_active])
        leaving = _advance(coefficients, members, goal, signs, penalties)
        n_factored = n_active
        if leaving >= 0:
            signs[active[leaving]] = 0.0
            n_active, n_factored = n_active - 1, leaving
            for place in range(leaving, n_active):
                active[place] = active[place + 1]
        settled = leaving < 0
    return False


@kernel
def _most_violated(
    gram: Floats, residual: Floats, penalties: Floats, signs: Floats, least_gain: float
) -> int:
    """The inactive variable that alone would lower the objective most, or -1."""
    best = -1
    for index in range(len(residual)):
        excess = abs(residual[index]) - penalties[index]
        if excess > 0 and signs[index] == 0 and excess**2 > least_gain * gram[index, index]:
            best, least_gain = index, excess**2 / gram[index, index]
    return best


@kernel
def _advance(
    coefficients: Floats, members: Ints, goal: Floats, signs: Floats, penalties: Floats
) -> int:
    """Move to the goal, or stop where a penalised coefficient reaches zero and return its place."""
    length, leaving = 1.0, -1
    for place, member in enumerate(members):
        if penalties[member] > 0 and goal[place] * signs[member] < 0:
            crossing = coefficients[member] / (coefficients[member] - goal[place])
            if crossing <= length:
                length, leaving = crossing, place
    for place, member in enumerate(members):
        coefficients[member] += length * (goal[place] - coefficients[member])
    if leaving >= 0:
        coefficients[members[leaving]] = 0.0
    return leaving


@kernel
def extend_cholesky(gram: Floats, members: Ints, n_factored: int, factor: Floats) -> bool:
    """Complete the upper triangular U with UᵀU = G[members, members], given its first columns.

    Returns whether that matrix is positive definite. If not, pivots are raised to a tiny value:
    a Newton step then runs along the null direction until some variable leaves.
    """
    size, definite = len(members), True
    for row in range(size):
        first = max(row, n_factored)
        entries, source = factor[row, first:size], gram[members[row]]
        for column, member in enumerate(members[first:]):
            entries[column] = source[member]
        _eliminate(factor, row, first, size)
        if row >= n_factored:
            least = LEAST_PIVOT * source[members[row]]
            definite &= entries[0] > least
            entries[0] = max(entries[0], least)
            inverse = 1 / np.sqrt(entries[0])
        else:
            inverse = 1 / factor[row, row]
        for column in range(len(entries)):
            entries[column] *= inverse
    return definite


@kernel
def _eliminate(factor: Floats, row: int, first: int, stop: int) -> None:
    """Take the rows above from columns `first` to `stop` of one row. This is the hot loop.

    Four rows go at once to save stores. Unsigned indices spare numba its check for negative ones.
    """
    columns = range(np.uint64(first), np.uint64(stop))
    for above in range(0, row - 3, 4):
        one, two = factor[above, row], factor[above + 1, row]
        three, four = factor[above + 2, row], factor[above + 3, row]
        for column in columns:
            pair = one * factor[above, column] + two * factor[above + 1, column]
            other = three * factor[above + 2, column] + four * factor[above + 3, column]
            factor[row, column] -= pair + other
    for above in range(row - row % 4, row):
        weight = factor[above, row]
        for column in columns:
            factor[row, column] -= weight * factor[above, column]


@kernel
def _solve_factored(factor: Floats, values: Floats) -> None:
    """Replace v by (UᵀU)⁻¹ v."""
    size = len(values)
    for row in range(size):
        values[row] /= factor[row, row]
        subtract(values[row + 1 :], values[row], factor[row, row + 1 :])
    for row in range(size - 1, -1, -1):
        total = values[row]
        for column in range(np.uint64(row + 1), np.uint64(size)):
            total -= factor[row, column] * values[column]
        values[row] = total / factor[row, row]


@kernel
def subtract(values: Floats, weight: float, other: Floats) -> None:
    """values -= weight · other, where `other` may be the longer."""
    for index in range(len(values)):
        values[index] -= weight * other[index]
