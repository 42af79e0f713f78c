"""Find the counts behind normalised values: within a cell, they are multiples of one unit."""

import numpy as np
from scipy import sparse

from netdag.util.arrays import Floats

EXACT_SHARE = 0.95
"""Of the cells, for a matrix to count as made from whole counts."""

_MOST_IN_SMALLEST = 6
"""In a small panel of genes, a cell's smallest count need not be 1."""
_LARGEST_JUDGED = 40
_SLACK = 0.004
"""Relative to the count. It allows for logs that were rounded to three decimals."""


def count_units(chunk: sparse.csr_array) -> Floats:
    """What one count is worth in each cell: the largest unit that fits, or NaN if none does."""
    units = np.ones(chunk.shape[0])
    if np.array_equal(chunk.data, np.rint(chunk.data)):
        return units
    units[np.diff(chunk.indptr) > 0] = np.nan
    for smallest_count in range(1, _MOST_IN_SMALLEST + 1):
        if not len(cells := np.flatnonzero(np.isnan(units))):
            break
        rows = chunk[cells]
        smallest = np.minimum.reduceat(np.abs(rows.data).astype(float), rows.indptr[:-1])
        guess = _sharpened(rows, smallest / smallest_count)
        units[cells] = np.where(_fits(rows, guess), guess, np.nan)
    return np.where(np.isnan(units) & _fits(chunk, np.ones(len(units))), 1, units)


def settled(units: Floats) -> Floats:
    """Where most cells hold plain counts, so does one whose counts all happen to be even."""
    if np.mean(np.abs(units - 1) < _SLACK) < 0.5:
        return units
    return np.where(np.abs(units - np.rint(units)) < _SLACK * units, 1, units)


def as_counts(chunk: sparse.csr_array, units: Floats) -> sparse.csr_array:
    counts = np.rint(_multiples(chunk, units)).astype(np.float32)
    return sparse.csr_array((counts, chunk.indices, chunk.indptr), shape=chunk.shape)


def _multiples(chunk: sparse.csr_array, units: Floats) -> Floats:
    return chunk.data / np.repeat(units, np.diff(chunk.indptr))


def _by_cell(chunk: sparse.csr_array, values: np.ndarray) -> Floats:
    return sparse.csr_array((values.astype(float), chunk.indices, chunk.indptr), chunk.shape).sum(1)


def _sharpened(chunk: sparse.csr_array, units: Floats) -> Floats:
    """Several values tell the unit better than the smallest, which may be coarsely rounded."""
    counts = np.rint(_multiples(chunk, units))
    small = counts <= _LARGEST_JUDGED
    return _by_cell(chunk, chunk.data * small) / _by_cell(chunk, counts * small)


def _fits(chunk: sparse.csr_array, units: Floats) -> np.ndarray:
    multiples = _multiples(chunk, units)
    counts = np.rint(multiples)
    judged = counts <= _LARGEST_JUDGED
    misfits = judged & (np.abs(multiples - counts) > _SLACK * counts)
    is_empty = np.diff(chunk.indptr) == 0
    return (_by_cell(chunk, misfits) == 0) & ((_by_cell(chunk, judged) > 0) | is_empty)
