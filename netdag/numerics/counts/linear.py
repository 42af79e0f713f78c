"""Scores of logs, restated so that their mean does not depend on depth."""

import numpy as np
from scipy import sparse

from netdag.util.arrays import Floats


def on_counts(weights: Floats, logs: sparse.csr_array, counts: sparse.csr_array) -> Floats:
    """The weights for normalised `counts` that best mimic those (genes x scores) for their `logs`.

    The mean log of a low count rises with depth, and the mean count does not.
    """
    means = counts.mean(axis=0)
    covariances = logs.multiply(counts).mean(axis=0) - logs.mean(axis=0) * means
    variances = counts.power(2).mean(axis=0) - means**2
    return weights * (covariances / np.maximum(variances, 1e-12))[:, None]
