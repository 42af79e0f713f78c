"""A score for every regulator-target pair, whether or not the sparse network has the edge."""

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.solvers.correlation import correlation_of
from netdag.util.arrays import Floats

CEILING = 0.5
"""No eigenvalue passes CEILING · sqrt(p). A local module's eigenvalue stays bounded as genes are
added, while that of a factor behind all genes grows like p, so sqrt(p) parts the two."""

EDGE_BONUS = 0.25
"""The share by which a pair's score rises when all learners find it to be a direct edge."""

LEAST_NEGATIVE_WEIGHT = 0.5
"""Tuned on BEELINE. Less would hide repression wherever it is rare."""


def pair_scores(moments: Moments, edge_support: Floats) -> Floats:
    """p x p scores, where [i, j] is the evidence for i → j.

    `edge_support[i, j]` is the share of the learners' votes for that edge. It alone tells the
    two directions of a pair apart.
    """
    association = filter_spectrum(correlation_of(moments.gram), moments.n_samples)
    np.fill_diagonal(association, 0)
    return magnitudes(association) * (1 + EDGE_BONUS * edge_support)


def filter_spectrum(correlation: Floats, n_samples: int) -> Floats:
    """Damp both ends of a p x p correlation matrix's spectrum.

    An eigenvalue w becomes w · w² / (w² + e²) · c / (c + w). The first factor fades out what
    sampling alone could give: e = (1 + sqrt(p / n))² is the Marchenko-Pastur edge. The second
    holds w under the ceiling c, since depth or a trajectory makes nearly all genes correlate.
    """
    n_genes = len(correlation)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    noise_edge = (1 + np.sqrt(n_genes / n_samples)) ** 2
    ceiling = CEILING * np.sqrt(n_genes)
    signal = eigenvalues**2 / (eigenvalues**2 + noise_edge**2)
    return (vectors * (eigenvalues * signal * ceiling / (ceiling + eigenvalues))) @ vectors.T


def magnitudes(association: Floats) -> Floats:
    """Absolute values, with the negative ones shrunk as far as their tail is the lighter one.

    Where strong negative associations are rare, one of a given size is more often noise. Tails
    are measured by the 4-norm, to which the many values near zero add little.
    """
    positive, negative = np.maximum(association, 0), np.maximum(-association, 0)
    upper, lower = (np.linalg.vector_norm(side, ord=4) for side in (positive, negative))
    weight = max(lower / upper, LEAST_NEGATIVE_WEIGHT) if lower < upper else 1.0
    return positive + weight * negative
