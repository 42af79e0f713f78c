"""The graphical Lasso on a restricted support (Friedman, Hastie and Tibshirani 2008).

It raises ln det W, where W estimates Θ⁻¹, one column at a time. Each column is a Lasso on that
cell's neighbours alone, so a sweep over b cells of degree d costs about b (b d + d³).
"""

from typing import NamedTuple

import numpy as np

from netdag.numerics.solvers.active_set import extend_cholesky, solve_lasso, subtract
from netdag.util import notes
from netdag.util.arrays import Bools, Floats
from netdag.util.compiled import kernel
from netdag.util.errors import NetdagError

MOST_SWEEPS = 2000
TOLERANCE = 1e-6

_PLAIN_SWEEPS, _LONG_STRIDE = 4, 1.7
"""On a large connected network the sweeps creep, so later ones overshoot (over-relaxation).
ln det W still rises at any stride under 2."""


class Solution(NamedTuple):
    """Θ, and the gap W - S that is the dual solution."""

    precision: Floats
    gap: Floats


def graphical_lasso(
    covariance: Floats, penalty: float, support: Bools | None = None, tolerance: float = TOLERANCE
) -> Floats:
    """Minimise -ln det Θ + tr(SΘ) + penalty · Σ |Θ_ij| over Θ that are zero outside `support`.

    The arrays are b x b, or stacks m x b x b of separate problems. The diagonal is penalised too,
    so S may be singular unless the penalty is 0. Sweeps end when no W_ij moves by more than
    `tolerance` / √(Θ_ii Θ_jj).
    """
    return resume_graphical_lasso(None, covariance, penalty, support, tolerance).precision


def resume_graphical_lasso(
    start: Solution | None,
    covariance: Floats,
    penalty: float,
    support: Bools | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """`graphical_lasso`, from the solution of a nearby problem on the same support."""
    size = covariance.shape[-1]
    diagonal = np.eye(size, dtype=bool)
    # A penalty on the diagonal, which is positive, is the same as adding it to S.
    shifted = covariance + penalty * diagonal
    free = np.broadcast_to(True if support is None else support, shifted.shape) & ~diagonal
    if start is None:
        precision, fitted = np.zeros(shifted.shape), shifted.copy()
    else:
        # W follows S off the support too; moving only some entries would leave it indefinite.
        gap = np.where(free, np.clip(start.gap, -penalty, penalty), start.gap * ~diagonal)
        precision, fitted = start.precision.copy(), np.ascontiguousarray(shifted + gap)
    samples, masks, estimates, results = [
        np.ascontiguousarray(array).reshape(-1, size, size)
        for array in (shifted, free, fitted, precision)
    ]
    sweeps = _solve_stack(samples, masks, estimates, results, float(penalty), tolerance)
    if sweeps < 0:
        raise NetdagError(
            f"The covariance of a block of {size} cells is too close to singular for a penalty of "
            f"{penalty:g} on the cell precision. Use a larger penalty, or smaller blocks."
        )
    if sweeps > MOST_SWEEPS:
        notes.warn("The graphical Lasso did not converge, so the cell precision is approximate.")
    return Solution(precision, fitted - covariance)


@kernel
def _solve_stack(
    shifted: Floats,
    free: Bools,
    fitted: Floats,
    precision: Floats,
    penalty: float,
    tolerance: float,
) -> int:
    """Solve each problem in place. Returns the most sweeps taken, or -1 for a singular one."""
    size = shifted.shape[1]
    cells, factor, among = np.arange(size), np.empty((size, size)), np.empty((size, size))
    most = 0
    for block in range(len(shifted)):
        sample, estimate, result = shifted[block], fitted[block], precision[block]
        halvings = 0
        while not extend_cholesky(estimate, cells, 0, factor):
            halvings += 1
            if halvings > 5:
                return -1
            _move_towards(estimate, sample, 0.5 if halvings < 5 else 1.0)
        sweeps = 1
        while sweeps <= MOST_SWEEPS:
            stride = 1.0 if sweeps <= _PLAIN_SWEEPS else _LONG_STRIDE
            moved = _sweep(sample, free[block], estimate, result, penalty, stride, among, factor)
            if not moved > tolerance:
                break
            sweeps += 1
        most = max(most, sweeps)
        for row in range(size):
            for column in range(row):
                mean = (result[row, column] + result[column, row]) / 2
                result[row, column] = result[column, row] = mean
        if not extend_cholesky(result, cells, 0, factor):
            return -1
    return most


@kernel
def _move_towards(estimate: Floats, sample: Floats, share: float) -> None:
    for row in range(len(sample)):
        for column in range(len(sample)):
            estimate[row, column] += share * (sample[row, column] - estimate[row, column])


@kernel
def _sweep(
    sample: Floats,
    free: Bools,
    estimate: Floats,
    precision: Floats,
    penalty: float,
    stride: float,
    among: Floats,
    factor: Floats,
) -> float:
    """Update each cell's row of W and of Θ, and return the largest scaled change in W."""
    size = len(sample)
    neighbours = np.empty(size, dtype=np.int64)
    target, weights, column = np.empty(size), np.empty(size), np.empty(size)
    penalties = np.full(size, penalty)
    change = 0.0
    for cell in range(size):
        degree, row = 0, precision[cell]
        for other in range(size):
            if free[cell, other]:
                neighbours[degree], target[degree] = other, sample[cell, other]
                weights[degree] = -row[other] / row[cell] if row[other] != 0 else 0.0
                degree += 1
            column[other] = 0.0
        for first in range(degree):
            for second in range(degree):
                among[first, second] = estimate[neighbours[first], neighbours[second]]
        variance = sample[cell, cell]
        solve_lasso(among, target[:degree], variance, penalties[:degree], weights[:degree], factor)
        for place in range(degree):
            if weights[place] != 0:
                subtract(column, -weights[place], estimate[neighbours[place]])
        column[cell] = variance
        for place in range(degree):
            variance -= weights[place] * column[neighbours[place]]
        row[cell] = 1 / variance
        for place in range(degree):
            row[neighbours[place]] = -weights[place] / variance
        length = stride
        for other in neighbours[:degree]:
            # W must stay within the penalty of S on the support.
            move = column[other] - estimate[cell, other]
            if abs(move) > 1e-9 * variance:
                room = penalty - np.sign(move) * (column[other] - sample[cell, other])
                length = min(length, 1 + max(room, 0.0) / abs(move))
        for other in range(size):
            move = column[other] - estimate[cell, other]
            change = max(change, move**2 * max(precision[other, other], row[cell]) / variance)
            estimate[cell, other] = estimate[other, cell] = column[other] + (length - 1) * move
    return np.sqrt(change)
