"""Residual variances from the correlation matrix, as parents come and go."""

import numpy as np

from netdag.arrays import Floats, Ints
from netdag.compiled import kernel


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
def removal_ratios(correlation: Floats, node: int, parents: Ints, count: int) -> Floats:
    """The factor by which the node's residual variance grows without each one of its parents."""
    swept = np.empty((count + 1, count + 1))
    for row in range(count + 1):
        gene = parents[row] if row < count else node
        for column in range(count):
            swept[row, column] = correlation[gene, parents[column]]
        swept[row, count] = correlation[gene, node]
    # Gauss-Jordan: the parents' block becomes its inverse, and the last column the coefficients.
    for pivot in range(count):
        scale = 1 / swept[pivot, pivot]
        swept[pivot, pivot] = 1.0
        for column in range(count + 1):
            swept[pivot, column] *= scale
        for row in range(count + 1):
            if row != pivot:
                weight = swept[row, pivot]
                swept[row, pivot] = 0.0
                for column in range(count + 1):
                    swept[row, column] -= weight * swept[pivot, column]
    ratios = np.empty(count)
    for row in range(count):
        coefficient = swept[row, count]
        ratios[row] = 1 + coefficient * coefficient / abs(swept[row, row] * swept[count, count])
    return ratios
