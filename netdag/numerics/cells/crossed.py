"""The moments between the network's variables and a chunk of other genes."""

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.cells.rows import Rows
from netdag.numerics.cells.tall import sums_of_squares
from netdag.util.arrays import Bools, Floats, Ints


class Crossed:
    """Sums by fold, so that one pass over the cells serves any choice of folds."""

    def __init__(self, variables: Rows, genes: Rows, folds: Ints) -> None:
        self._variables, self._genes, self._folds = variables.rotated, genes.rotated, folds
        members = [folds == fold for fold in range(folds.max() + 1)]
        own, theirs = variables.residuals, genes.residuals
        self._products = np.empty((len(members), theirs.shape[1], own.shape[1]), np.float32)
        self._squares = np.empty(self._products.shape[:2])
        for fold, rows in enumerate(members):
            # Sampling error dwarfs the rounding of single precision.
            part = theirs[rows].astype(np.float32, copy=False)
            self._products[fold] = part.T @ own[rows].astype(np.float32, copy=False)
            self._squares[fold] = sums_of_squares(part)
        if self._variables and self._genes:
            of_genes, of_variables = self._genes.measurement, self._variables.measurement
            overlap = of_genes.overlap_with(of_variables)
            self._corrected = of_genes.correction_with(of_variables, overlap)

    def of(self, chosen: Bools, moments: Moments) -> tuple[Floats, Floats]:
        """The true covariances (genes x variables), and each gene's variance with its noise.

        `moments` are those of the variables in the same folds.
        """
        products = np.tensordot(chosen.astype(np.float32), self._products, 1)
        squares, rows = chosen @ self._squares, chosen[self._folds]
        if not (self._variables and self._genes and moments.latent):
            return products / int(rows.sum()), np.maximum(squares / rows.sum(), 1e-12)
        own, theirs = self._variables.measurement, self._genes.measurement
        weight, signal = self._variables.powers[rows, :2].sum(axis=0).tolist()
        covariance, measured = products / signal, slice(len(own.noise))
        covariance[:, measured] = self._corrected(covariance[:, measured])
        variance = np.maximum((squares - weight * theirs.noise) / signal, 0)
        inflation = moments.latent.noise[0] / own.pair_noise[0]
        return covariance, variance + theirs.pair_noise * inflation
