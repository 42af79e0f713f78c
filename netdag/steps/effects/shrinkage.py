"""Sharpen noisy effects by what the network and the other perturbations predict."""

import numpy as np

from netdag.util.arrays import Floats

_SPREADS = np.r_[0, np.geomspace(0.5, 32, 7)]
"""What a prediction misses is a mixture of normals, with these SDs in standard errors."""
_EM_STEPS = 50


def sharpened(estimates: Floats, errors: Floats, by_network: Floats, is_own: np.ndarray) -> Floats:
    """Posterior means (perturbations x genes). On-target effects stay as measured."""
    shared = _low_rank(np.where(is_own, 0, estimates), errors)
    predicted = np.where(is_own, estimates, (by_network + shared) / 2)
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
    likelihoods = np.exp(-(scores[..., None].clip(-100, 100) ** 2) / (2 * variances))
    likelihoods /= np.sqrt(variances)
    weights = np.full((len(scores), 1, len(variances)), 1 / len(variances))
    for _ in range(_EM_STEPS):
        shares = likelihoods * weights
        shares /= shares.sum(axis=2, keepdims=True)
        weights = (shares.mean(axis=1, keepdims=True) + shares.mean(axis=(0, 1))) / 2 + 1e-9
    return scores * (shares @ (1 - 1 / variances))
