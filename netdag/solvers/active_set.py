"""One Lasso problem, solved exactly. The Lasso and the graphical Lasso both build on it.

Coordinate descent crawls when variables are nearly collinear, and its inexact answers can make
the graphical Lasso's covariance indefinite. An active-set method has neither fault, and from a
warm start it needs little more than one small Cholesky factor.
"""

import numpy as np

from netdag.arrays import Floats, Ints
from netdag.compiled import kernel

TOLERANCE = 1e-10
LEAST_PIVOT = 1e-13


@kernel
def solve_lasso(
    gram: Floats, target: Floats, penalties: Floats, coefficients: Floats, factor: Floats
) -> bool:
    """Minimise ½ bᵀGb - targetᵀb + Σ penalties_i |b_i| in place, and say if that succeeded.

    G is the leading d x d part of `gram`, for d coefficients. `factor` is scratch space as large.
    """
    size = len(coefficients)
    active = np.empty(size, dtype=np.int64)
    signs, residual, step = np.zeros(size), np.empty(size), np.empty(size)
    n_active, n_factored, scale = 0, 0, 0.0
    for index in range(size):
        if penalties[index] < np.inf:
            scale = max(scale, target[index] ** 2 / gram[index, index])
        if coefficients[index] != 0:
            active[n_active], signs[index] = index, np.sign(coefficients[index])
            n_active += 1
    settled = n_active == 0
    for _ in range(20 * size + 20):
        for index in range(size):
            residual[index] = target[index]
        for member in active[:n_active]:
            subtract(residual, coefficients[member], gram[member])
        if settled:
            entering = _most_violated(gram, residual, penalties, signs, TOLERANCE**2 * scale)
            if entering < 0:
                return True
            active[n_active], signs[entering] = entering, np.sign(residual[entering])
            n_active += 1
        members = active[:n_active]
        extend_cholesky(gram, members, n_factored, factor)
        for place, member in enumerate(members):
            step[place] = residual[member] - penalties[member] * signs[member]
        _solve_factored(factor, step[:n_active])
        leaving = _advance(coefficients, members, step, signs, penalties)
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
    coefficients: Floats, members: Ints, step: Floats, signs: Floats, penalties: Floats
) -> int:
    """Take the step, or stop where a penalised coefficient reaches zero and return its place."""
    length, leaving = 1.0, -1
    for place, member in enumerate(members):
        reached = coefficients[member] + length * step[place]
        if penalties[member] > 0 and reached * signs[member] < 0:
            length, leaving = -coefficients[member] / step[place], place
    for place, member in enumerate(members):
        coefficients[member] += length * step[place]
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
        for above in range(row):
            subtract(entries, factor[above, row], factor[above, first:size])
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
def _solve_factored(factor: Floats, values: Floats) -> None:
    """Replace v by (UᵀU)⁻¹ v."""
    size = len(values)
    for row in range(size):
        values[row] /= factor[row, row]
        subtract(values[row + 1 :], values[row], factor[row, row + 1 :])
    for row in range(size - 1, -1, -1):
        values[row] /= factor[row, row]
        for above in range(row):
            values[above] -= values[row] * factor[above, row]


@kernel
def subtract(values: Floats, weight: float, other: Floats) -> None:
    """values -= weight · other, where `other` may be the longer."""
    for index in range(len(values)):
        values[index] -= weight * other[index]
