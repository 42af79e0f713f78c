"""Tell counts, logs and scaled values apart by the values alone."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from netdag.util.arrays import Floats

SAMPLE_CELLS = 200
LARGEST_LOG = 30.0
"""Even log2 gets here only at a count of a billion."""


@dataclass(frozen=True)
class Scale:
    """What a matrix holds. Logs are log(count + `offset`) to `base`, where that is known."""

    kind: Literal["counts", "log", "scaled", "as-is"]
    base: float | None = None
    offset: float = 1.0

    @property
    def gives_counts(self) -> bool:
        return self.kind == "counts" or self.base is not None

    def to_counts(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Undo the log if its base is known. Other values are returned as they are."""
        if self.base is None:
            return matrix
        counts = matrix.copy()
        counts.data = np.expm1(counts.data * math.log(self.base)) - (self.offset - 1)
        if self.offset != 1:
            # A zero count is stored as log(offset), give or take the file's rounding.
            counts.data[counts.data < 1e-3] = 0
            counts.eliminate_zeros()
        return counts

    def log(self, counts: Floats) -> Floats:
        assert self.base is not None
        return np.log1p(counts + (self.offset - 1)) / math.log(self.base)

    def __str__(self) -> str:
        if self.base is not None:
            name = {math.e: "ln", 2.0: "log2", 10.0: "log10"}[self.base]
            return f"logs, {name}(x + {self.offset:g})"
        return {
            "counts": "counts",
            "log": "logs of an unknown base",
            "scaled": "scaled values",
            "as-is": "values to take as they are",
        }[self.kind]


COUNTS = Scale("counts")
NATURAL_LOG = Scale("log", math.e)
SCIMPUTE_LOG = Scale("log", 10.0, 1.01)


def diagnose(sample: sparse.csr_array, lowest: float, highest: float) -> Scale:
    """The scale of a matrix, from some of its cells and the range of its non-zero values."""
    if lowest < 0:
        return Scale("scaled")
    if highest > LARGEST_LOG or np.array_equal(sample.data, np.rint(sample.data)):
        return COUNTS
    if abs(lowest - math.log10(1.01)) < 5e-5 and sample.nnz == math.prod(sample.shape):
        return SCIMPUTE_LOG
    readings = [COUNTS, NATURAL_LOG, Scale("log", 2.0), Scale("log", 10.0)]
    likeness = np.array([_count_likeness(scale.to_counts(sample)) for scale in readings])
    if likeness.max() < 0.15:
        return Scale("log")
    # Whole numbers stay whole when taken for logs to base 2 or 10, so earlier readings win ties.
    return readings[int(np.argmax(likeness > likeness.max() - 0.02))]


def _count_likeness(matrix: sparse.csr_array) -> float:
    """From 0 to 1, by the strongest trace that counts leave, whether normalised or not."""
    return max(_whole_share(matrix.data), _has_equal_totals(matrix), _has_unit_steps(matrix))


def _whole_share(values: Floats) -> float:
    """Expected counts are whole only in part. Large values are too coarsely stored to tell."""
    whole = (np.abs(values - np.rint(values)) < 1e-3) & (values > 0.5) & (values < 1000)
    return int(whole.sum()) / max(len(values), 50)


def _has_equal_totals(matrix: sparse.csr_array) -> bool:
    low, high = np.quantile(matrix.sum(axis=1), [0.1, 0.9])
    return matrix.shape[0] >= 5 and bool(high - low < 1e-3 * high)


def _has_unit_steps(matrix: sparse.csr_array) -> bool:
    """Normalised UMI counts are multiples of each cell's smallest value, which is common."""
    smallest = np.minimum.reduceat(matrix.data, matrix.indptr[:-1])
    multiples = matrix.data / np.repeat(smallest, np.diff(matrix.indptr))
    small = multiples[(multiples > 1.02) & (multiples < 8.5)]
    if len(small) < 20 or np.mean(multiples <= 1.02) < 0.1:
        return False
    return bool(np.mean(np.abs(small - np.rint(small)) < 0.02) > 0.9)


def without_non_finite(chunk: sparse.csr_array) -> sparse.csr_array:
    """NaN and infinite values become zeros. The chunk itself may be the caller's, and is kept."""
    finite = np.isfinite(chunk.data)
    if finite.all():
        return chunk
    cleaned = chunk.copy()
    cleaned.data[~finite] = 0
    cleaned.eliminate_zeros()
    return cleaned
