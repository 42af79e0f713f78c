"""From the dependence of measured values to that of true expression.

Counting noise is not shared between cells. If a share ρ of the residuals' variance is true
expression, the values have the covariance ρΣ + (1 - ρ)I.
"""

from dataclasses import replace

import numpy as np

from netdag.numerics.cells.graph_precision import GraphPrecision
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision, CellPrecision
from netdag.numerics.solvers.graphical_lasso import graphical_lasso
from netdag.steps.dependence.fit import DependenceFit
from netdag.util.arrays import Floats

_LEAST_EIGENVALUE = 0.1
"""Under this, an eigenvalue of Σ is lost in the error of the noise that was subtracted."""
_LEAST_SHARE = 0.1
"""Dividing by a smaller share of true variance would magnify the estimate's own error."""


def true_precision(fit: DependenceFit, noise: Floats, network: CellNetwork) -> CellPrecision:
    """Θ of true expression, given each gene's counting `noise`."""
    if fit.precision.is_identity:
        return fit.precision
    contrasts = np.eye(len(noise)) - fit.coefficients
    of_noise = np.minimum(noise @ contrasts**2 / fit.noise_variance, 1)
    share, measured = max(1 - of_noise.mean(), _LEAST_SHARE), fit.precision

    def without_noise(eigenvalues: Floats) -> Floats:
        return np.maximum(1 + (eigenvalues - 1) / share, _LEAST_EIGENVALUE)

    if isinstance(measured, GraphPrecision):
        return measured.mapped(without_noise)
    assert isinstance(measured, BlockPrecision)
    scale = sum((1 / eigenvalues).sum() for eigenvalues, _ in measured.spectra) / measured.n_cells
    blocks, matrices = [], []
    for (cells, _), (eigenvalues, vectors) in zip(measured.stacks(), measured.spectra, strict=True):
        true = without_noise(1 / (eigenvalues * scale))
        if network.links is None or cells.shape[1] == 1:
            stack = (vectors / true[:, None, :]) @ vectors.mT
        else:
            support = np.array([network.support(block) for block in cells])
            stack = graphical_lasso((vectors * true[:, None, :]) @ vectors.mT, 0.0, support, 1e-4)
        blocks += list(cells)
        matrices += list((stack + stack.mT) / 2)
    variance = measured.level_variance / share
    return replace(measured, blocks=blocks, matrices=matrices, level_variance=variance)
