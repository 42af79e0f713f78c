"""Residual variances from the correlation matrix, as parents come and go."""

import numpy as np

from netdag.numerics.solvers.cholesky import sweep
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel


@kernel
def condition_on(
    correlation: Floats, parent: int, node: int, level: int, factor: Floats, left: Floats
) -> None:
    """Regress all genes on one more parent, after the `level` parents before it.

    `factor[level]` becomes the next row of the Cholesky factor. `left[k, 0]` holds each gene's
    residual variance after k parents, and `left[k, 1]` its residual covariance with `node`.
    """
    row, source = factor[level], correlation[parent]
    for gene in range(len(row)):
        row[gene] = source[gene]
    for earlier in range(level):
        earlier_row = factor[earlier]
        weight = earlier_row[parent]
        for gene in range(len(row)):
            row[gene] -= weight * earlier_row[gene]
    variance, covariance = left[level, 0], left[level, 1]
    new_variance, new_covariance = left[level + 1, 0], left[level + 1, 1]
    scale = 1 / np.sqrt(variance[parent])
    weight = row[node] * scale
    for gene in range(len(row)):
        row[gene] *= scale
    for gene in range(len(row)):
        new_variance[gene] = variance[gene] - row[gene] * row[gene]
    for gene in range(len(row)):
        new_covariance[gene] = covariance[gene] - weight * row[gene]


@kernel
def regress(correlation: Floats, node: int, parents: Ints, count: int) -> Floats:
    """Sweep `parents[:count]` out of their correlation matrix with the node, which comes first.

    The result holds the residual variance at [0, 0], the coefficients in the rest of column 0,
    and the inverse of the parents' correlation matrix in the remaining block.
    """
    swept = _among(correlation, node, parents, count)
    for slot in range(count):
        sweep(swept, slot + 1, count + 1)
    return swept


@kernel
def regress_two(correlation: Floats, node: int, parents: Ints, count: int) -> tuple[Floats, Floats]:
    """`regress` for the last parent on those before it, and for the node on all, at one cost."""
    swept = _among(correlation, node, parents, count)
    for slot in range(count - 1):
        sweep(swept, slot + 1, count + 1)
    of_last = np.empty((count, count))
    for row in range(count):
        for column in range(count):
            of_last[row, column] = swept[row if row else count, column if column else count]
    sweep(swept, count, count + 1)
    return of_last, swept


@kernel
def _among(correlation: Floats, node: int, parents: Ints, count: int) -> Floats:
    among = np.empty((count + 1, count + 1))
    for row in range(count + 1):
        source = correlation[parents[row - 1] if row else node]
        among[row, 0] = source[node]
        for slot in range(count):
            among[row, slot + 1] = source[parents[slot]]
    return among


@kernel
def removal_ratio(swept: Floats, slot: int) -> float:
    """The factor by which the residual variance grows without the parent in this slot."""
    coefficient = swept[slot + 1, 0]
    return 1 + coefficient * coefficient / abs(swept[slot + 1, slot + 1] * swept[0, 0])
