"""Checks of the model's assumptions: Gaussian noise of constant spread around a linear fit."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from netdag.util.arrays import Floats

_NORMAL_QUANTILES = np.linspace(-2.5, 2.5, 41)
_ACROSS_GENES = [0.1, 0.5, 0.9]
_BINS = 8


def check_residuals(values: Floats, coefficients: Floats) -> dict[str, Any]:
    """Describe the residuals X - XB of de-correlated cells x genes, each scaled to variance 1.

    `quantiles`, `bin_means` and `bin_spreads` have three rows: the 10th, 50th and 90th percentile
    over the genes. The bins hold equally many cells, by rising fitted value; they use the genes
    with parents, and are None without any.
    """
    fitted = values @ coefficients
    residuals = values - fitted
    residuals -= residuals.mean(axis=0)
    residuals /= np.maximum(residuals.std(axis=0), 1e-12)
    squares = residuals**2
    quantiles = np.quantile(residuals, ndtr(_NORMAL_QUANTILES), axis=0)
    checks = {
        "normal_quantiles": _NORMAL_QUANTILES,
        "quantiles": np.quantile(quantiles, _ACROSS_GENES, axis=1),
        "skewness": np.median((squares * residuals).mean(axis=0)),
        "excess_kurtosis": np.median((squares**2).mean(axis=0)) - 3,
        "bin_means": None,
        "bin_spreads": None,
    }
    has_parents = coefficients.any(axis=0)
    if has_parents.any() and len(values) >= 2 * _BINS:
        order = np.argsort(fitted[:, has_parents], axis=0, kind="stable")
        parts = np.array_split(np.take_along_axis(residuals[:, has_parents], order, 0), _BINS)
        checks["bin_means"] = np.quantile(
            [part.mean(axis=0) for part in parts], _ACROSS_GENES, axis=1
        )
        checks["bin_spreads"] = np.quantile(
            [part.std(axis=0) for part in parts], _ACROSS_GENES, axis=1
        )
    return checks
