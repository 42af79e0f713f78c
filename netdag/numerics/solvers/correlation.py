"""From a Gram matrix to correlations."""

import numpy as np

from netdag.util.arrays import Floats


def correlation_of(gram: Floats) -> Floats:
    """A gene without variance, as a resample may leave it, is correlated with no other."""
    lengths = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), np.inf), dtype=np.float64)
    correlation = np.ascontiguousarray(gram / np.outer(lengths, lengths))
    np.fill_diagonal(correlation, 1.0)
    return correlation
