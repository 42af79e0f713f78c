"""The covariance between cells that the background genes show."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.arrays import Floats, Ints

MOST_GENES = 2000
"""More would add little to a block of tens of cells, and rare genes are mostly noise."""


@dataclass(frozen=True)
class Background:
    """Standardised background genes: `(values - basis @ loadings) / deviations`, never formed."""

    values: sparse.csr_array
    basis: Floats
    loadings: Floats
    deviations: Floats

    @classmethod
    def of(cls, values: sparse.csr_array, basis: Floats, sample: Ints) -> "Background | None":
        """The genes that vary most among the cells `sample`, less their fit on the design's basis.

        None if the covariates explain all of them.
        """
        rows = values[sample].astype(np.float64)
        mean_squares = rows.power(2).mean(axis=0)
        genes = np.sort(np.argsort(rows.mean(axis=0) ** 2 - mean_squares)[:MOST_GENES])
        values = values[:, genes]
        loadings = (values.T @ basis).T
        variances = np.mean((values[sample].toarray() - basis[sample] @ loadings) ** 2, axis=0)
        varying = variances > 1e-10 * mean_squares[genes]
        if not varying.any():
            return None
        # An infinite deviation silences a constant gene without another copy of the matrix.
        deviations = np.where(varying, np.sqrt(variances * varying.sum()), np.inf)
        return cls(values, basis, loadings, deviations)

    def covariance(self, cells: Ints) -> Floats:
        """The m x b x b covariances of m blocks of b cells."""
        rows = self.values[cells.ravel()].toarray() - self.basis[cells.ravel()] @ self.loadings
        rows /= self.deviations
        stack = rows.reshape(*cells.shape, -1)
        return stack @ stack.mT
