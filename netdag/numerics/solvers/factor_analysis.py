"""A model without edges: a few unseen factors, and independent noise in each gene."""

from collections.abc import Iterator, Sequence

import numpy as np

from netdag.util.arrays import Floats

_LEAST_OWN_SHARE = 0.005
"""The usual bound on a gene's own variance, under which the likelihood can run away."""
_EM_STEPS = 50


def factor_models(correlation: Floats, counts: Sequence[int]) -> Iterator[Floats]:
    """LLᵀ + Ψ for each number of factors, by EM (Rubin and Thayer 1982) from the components."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    for count in counts:
        above_rest = np.maximum(eigenvalues[-count:] - eigenvalues[:-count].mean(), 0)
        loadings = vectors[:, -count:] * np.sqrt(above_rest)
        own = np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_OWN_SHARE)
        for _ in range(_EM_STEPS):
            scaled = loadings / own[:, None]
            unknown = np.linalg.inv(np.eye(count) + loadings.T @ scaled)
            to_factors = scaled @ unknown
            with_factors = correlation @ to_factors
            loadings = with_factors @ np.linalg.inv(unknown + to_factors.T @ with_factors)
            own = np.maximum(1 - (loadings * with_factors).sum(axis=1), _LEAST_OWN_SHARE)
        yield loadings @ loadings.T + np.diag(own)
