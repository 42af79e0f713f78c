"""The moments between the network's variables and a chunk of other genes."""

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.cells.rows import Rows
from netdag.util.arrays import Bools, Floats, Ints


class Crossed:
    """Sums by fold, so that one pass over the cells serves any choice of folds."""

    def __init__(self, variables: Rows, genes: Rows, folds: Ints) -> None:
        self._variables, self._genes, self._folds = variables.rotated, genes.rotated, folds
        members = [folds == fold for fold in range(folds.max() + 1)]
        own, theirs = variables.residuals, genes.residuals
        self._products = np.array([own[rows].T @ theirs[rows] for rows in members])
        self._squares = np.array([(theirs[rows] ** 2).sum(axis=0) for rows in members])
        if self._variables and self._genes:
            self._overlap = self._variables.measurement.overlap_with(self._genes.measurement)

    def of(self, chosen: Bools, moments: Moments) -> tuple[Floats, Floats]:
        """The true covariances (variables x genes), and each gene's variance with its noise.

        `moments` are those of the variables in the same folds.
        """
        products, squares = self._products[chosen].sum(axis=0), self._squares[chosen].sum(axis=0)
        rows = chosen[self._folds]
        if not (self._variables and self._genes and moments.latent):
            return products / rows.sum(), np.maximum(squares / rows.sum(), 1e-12)
        own, theirs = self._variables.measurement, self._genes.measurement
        weight, signal = self._variables.powers[rows, :2].sum(axis=0)
        covariance, measured = products / signal, slice(len(own.noise))
        covariance[measured] = own.corrected_with(theirs, self._overlap, covariance[measured])
        variance = np.maximum((squares - weight * theirs.noise) / signal, 0)
        return covariance, variance + theirs.pair_noise * moments.latent.noise[0] / own.pair_noise[
            0
        ]
