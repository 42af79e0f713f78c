"""From a difference in logged counts to the change in true log expression.

The mean of ln(1 + scaled count) barely follows a gene that is rarely counted. It is taken to be
A·ln(1 + x·eᵗ) after a change t, with the A and x that give the gene's mean and slope at t = 0.
"""

import numpy as np
from scipy import sparse

from netdag.util.arrays import Floats

_LEVELS = np.geomspace(1e12, 1e-4, 500)


def response_slopes(counts: sparse.csr_array, factors: Floats) -> tuple[Floats, Floats]:
    """Each gene's sum of g = ln(1 + factor·count), and of how far that follows true log expression.

    For a Poisson count y, whatever its mean, that slope is the mean of y·(g(y) - g(y - 1)).
    """
    steps = np.repeat(factors, np.diff(counts.indptr))
    logs = np.log1p(counts.data * steps)
    slopes = counts.data * (logs - np.log1p(np.maximum(counts.data - 1, 0) * steps))
    return tuple(np.bincount(counts.indices, one, counts.shape[1]) for one in (logs, slopes))  # type: ignore[return-value]


def magnifications(
    differences: Floats, means: Floats, relative_slopes: Floats, baselines: Floats, sizes: Floats
) -> Floats:
    """What each difference (rows x genes) must be multiplied by to give t.

    `relative_slopes` are the slopes over the `means`. A row of `sizes` cells without any count is
    taken to have half of one.
    """
    level = np.interp(relative_slopes, _LEVELS / (1 + _LEVELS) / np.log1p(_LEVELS), _LEVELS)
    scale = np.maximum(means, 1e-12) / np.log1p(level)
    least = np.minimum(np.log(2) / 2 / np.maximum(sizes, 1)[:, None], means / 2 + 1e-12)

    def change_at(mean: Floats) -> Floats:
        scaled = np.maximum(mean, least) / scale
        return scaled + np.log(-np.expm1(-scaled))

    nudged = np.where(np.abs(differences) < 1e-9, 1e-9, differences)
    return np.maximum((change_at(baselines + nudged) - change_at(baselines)) / nudged, 1)
