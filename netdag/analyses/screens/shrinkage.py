"""Sharpen noisy effects by what the network and the other perturbations predict."""

import numpy as np

from netdag.util.arrays import Floats

_SPREADS = np.r_[0, np.geomspace(0.5, 32, 7)]
"""What a prediction misses is a mixture of normals, with these SDs in standard errors."""
_SCORES = np.linspace(0, 40, 2001)
"""Misses are counted in these bins, so that more genes cost no more steps."""
_EM_STEPS = 50


def sharpened(
    estimates: Floats,
    errors: Floats,
    by_network: Floats,
    is_own: np.ndarray,
    is_direct: np.ndarray | bool = False,
) -> Floats:
    """Posterior means (perturbations x genes). On-target effects stay as measured.

    `by_network` is NaN for the genes outside the network. A direct effect may be one
    perturbation's alone, so the patterns that they share have no say in it.
    """
    shared = _low_rank(np.where(is_own, 0, estimates), errors)
    predicted = np.where(np.isnan(by_network), shared, (by_network + shared) / 2)
    predicted = np.where(is_own, estimates, np.where(is_direct, by_network, predicted))
    return predicted + errors * _posterior_means((estimates - predicted) / errors)


def _low_rank(estimates: Floats, errors: Floats) -> Floats:
    """Perturbations act through few programmes. The shrinkage is Gavish and Donoho's (2017)."""
    by_row = np.median(errors / np.median(errors, axis=0), axis=1, keepdims=True)
    scales = by_row * np.median(errors / by_row, axis=0) * np.sqrt(max(estimates.shape))
    left, singular, right = np.linalg.svd(estimates / scales, full_matrices=False)
    aspect = min(estimates.shape) / max(estimates.shape)
    kept = np.sqrt(np.maximum((singular**2 - aspect - 1) ** 2 - 4 * aspect, 0))
    kept = np.where(singular > 1 + np.sqrt(aspect), kept / np.maximum(singular, 1), 0)
    return (left * kept) @ right * scales


def _posterior_means(scores: Floats) -> Floats:
    """Empirical Bayes: each perturbation has its own mixture, drawn towards that of all."""
    variances = 1 + _SPREADS**2
    likelihoods = np.exp(-(_SCORES[:, None] ** 2) / (2 * variances)) / np.sqrt(variances)
    bins = np.minimum(np.rint(np.abs(scores) / _SCORES[1]), len(_SCORES) - 1).astype(np.int32)
    counts = np.array([np.bincount(row, minlength=len(_SCORES)) for row in bins]) / bins.shape[1]
    weights = np.full((len(scores), len(variances)), 1 / len(variances))
    for _ in range(_EM_STEPS):
        shares = weights * (counts / (weights @ likelihoods.T) @ likelihoods)
        weights = (shares + shares.mean(axis=0)) / 2 + 1e-9
    kept = (weights * (1 - 1 / variances)) @ likelihoods.T / (weights @ likelihoods.T)
    return scores * np.take_along_axis(kept, bins, axis=1)
