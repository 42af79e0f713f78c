"""Counts as true expression plus noise of a known size.

A posterior mean of z is shrunk by the gene's reliability r. Divided by r again, it is true log
expression plus noise that is independent between genes, to first order. What is left of the
non-linearity is taken out of the genes' covariance.
"""

from dataclasses import dataclass

import numpy as np

from netdag.util.arrays import Floats


@dataclass(frozen=True)
class Measurement:
    """p genes in n cells, on the scale of natural logs, without the covariates' effects.

    - `values` (n x p): divided by the root of `depths`, so that all cells vary alike.
    - `depths` (n): how much each cell's counts resolve, against the average cell's.
    - `variance`, `noise` (p): of each gene's true expression, and of its counting noise.
    - `overlap` (p x p): how much two genes are resolved in the same cells, against chance.
    - `curvature` (p x p): a true covariance S shows as S + curvature·S².
    """

    values: Floats
    depths: Floats
    variance: Floats
    noise: Floats
    overlap: Floats
    curvature: Floats

    @property
    def reliability(self) -> Floats:
        """The share of each gene's measured variance that is not counting noise."""
        return self.variance / (self.variance + self.noise)

    def corrected(self, covariance: Floats) -> Floats:
        """The true covariance behind that of the values, from which the noise is already gone."""
        # Genes of different cells have little to show of each other. Their estimate stays shrunk,
        # so that it scatters no more than any other.
        linear = covariance / np.maximum(self.overlap, np.sqrt(self.overlap))
        # This inverse is exact for very low counts, where S shows as exp(S) - 1.
        bend = np.maximum(2 * self.curvature * linear, -0.6)
        return linear * np.divide(np.log1p(bend), bend, out=np.ones_like(bend), where=bend != 0)
