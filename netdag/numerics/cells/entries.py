"""Kernels over the entries of a sparse piece of cells. NumPy would pass over them many times."""

import numpy as np
from scipy import sparse

from netdag.util.arrays import Floats
from netdag.util.compiled import kernel

_TABLED_COUNTS = 16


@kernel
def take_logs(
    data: Floats, starts: np.ndarray, factors: Floats, offset: float, unit: float
) -> None:
    """Turn each x into ln(factor·x + offset) / unit, less the same of 0.

    Most of a cell's values are one of a few counts, whose logs are taken once.
    """
    table, of_zero = np.empty(_TABLED_COUNTS), np.log(offset) / unit
    for cell, factor in enumerate(factors):
        for count in range(_TABLED_COUNTS):
            table[count] = np.log(count * factor + offset) / unit - of_zero
        for entry in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
            value = data[entry]
            if 0 <= value < _TABLED_COUNTS and value == int(value):
                data[entry] = table[np.uint64(int(value))]
            else:
                data[entry] = np.log(value * factor + offset) / unit - of_zero


def gene_sums(piece: sparse.csr_array, factors: Floats, weights: Floats) -> Floats:
    """For each gene's values x: the sums of factor·x, of its square, of 1, and of weight·x."""
    sums = np.zeros((piece.shape[1], 4))
    _add_to_genes(sums, piece.data, piece.indices, piece.indptr, factors, weights)
    return sums.T


@kernel
def _add_to_genes(
    sums: Floats,
    data: Floats,
    genes: np.ndarray,
    starts: np.ndarray,
    factors: Floats,
    weights: Floats,
) -> None:
    for cell, factor in enumerate(factors):
        weight = weights[cell]
        for entry in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
            gene, value = np.uint64(genes[entry]), data[entry]
            sums[gene, 0] += factor * value
            sums[gene, 1] += factor * factor * (value * value)
            sums[gene, 2] += 1
            sums[gene, 3] += weight * value
