"""Independent rows from dependent, noisy cells.

Turned by the eigenvectors of its Σ, a block's row i has the covariance λᵢS + D, for the genes' true
covariance S and counting noise D. Whitening by Θ would magnify the rows with the least λ, which are
mostly noise. Instead a row gets the weight λ / (rλ + 1 - r)², which is best for a gene of
reliability r, and is whitening when r is 1.
"""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.precision import CellPrecision, without_levels
from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.measurement import Measurement
from netdag.util.arrays import Bools, Floats

LEAST_RELIABILITY = 0.4
"""A lower r would let a block's mean count for many cells, and with it any gene whose blocks differ
more than the others' do."""


@dataclass(frozen=True)
class Rotated:
    """The rows of the values and the design, each times the root of its weight.

    A block's rows stand in the places of its cells.
    """

    measurement: Measurement
    values: Floats
    design: Floats
    weights: Floats
    eigenvalues: Floats

    @classmethod
    def of(
        cls,
        measurement: Measurement,
        design: Floats,
        precision: CellPrecision,
        causes: Floats | None = None,
        like: Measurement | None = None,
    ) -> "Rotated":
        """`precision` is that of true expression. `causes` are further columns, without noise.

        The rows are weighed as those of `like` would be, so that the two can be multiplied.
        """
        n_covariates, reliability = design.shape[1], _typical((like or measurement).reliability)
        depths = np.sqrt(measurement.depths)[:, None]
        rows = np.hstack(
            [design, measurement.values * depths, *([] if causes is None else [causes])]
        )
        if precision.levels is not None:
            rows = without_levels(rows, precision.levels)
        weights, eigenvalues = np.empty((2, len(rows)))
        for cells, stack in precision.stacks():
            inverses, vectors = np.linalg.eigh(stack)
            eigenvalues[cells] = own = 1 / inverses
            weights[cells] = own / (reliability * own + 1 - reliability) ** 2
            rows[cells] = np.sqrt(weights[cells])[:, :, None] * (vectors.mT @ rows[cells])
        return cls(
            measurement, rows[:, n_covariates:], rows[:, :n_covariates], weights, eigenvalues
        )

    def latent(self, rows: Bools | slice = slice(None)) -> Latent:
        """What some of the rows show, with the covariates fitted on them."""
        values, basis = self.values[rows], column_space(self.design[rows])
        fitted, eigenvalues = basis.T @ values, self.eigenvalues[rows]
        weights, free = self.weights[rows], 1 - (basis**2).sum(axis=1)
        n_genes = len(self.measurement.noise)
        for_causes = (0, values.shape[1] - n_genes)
        noise, signal = (
            np.pad(self.measurement.noise, for_causes),
            max(free @ (weights * eigenvalues), 1e-12),
        )
        gram = values.T @ values - fitted.T @ fitted - np.diag(noise * (free @ weights))

        # Rows of unlike λ scatter as fewer alike ones would, with noise of another size.
        ratio = 1 / _typical(self.measurement.reliability) - 1
        spreads = free * weights**2 * (eigenvalues + ratio)
        inflation = spreads.sum() / (spreads @ eigenvalues)
        n_samples = (signal * (1 + inflation * ratio)) ** 2 / (spreads @ (eigenvalues + ratio))
        covariance, genes = gram / signal, (slice(n_genes),) * 2
        covariance[genes] = self.measurement.corrected(covariance[genes])
        return Latent(
            covariance,
            np.pad(self.measurement.pair_noise, for_causes) * inflation,
            max(round(n_samples), 4),
        )


def _typical(reliability: Floats) -> float:
    return max(float(reliability.mean()), LEAST_RELIABILITY)
