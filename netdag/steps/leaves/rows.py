"""Regulators and leaves as independent rows, and the covariances between them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.numerics.cells.moments import remove_covariates
from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.measure import measure
from netdag.numerics.counts.measurement import Measurement
from netdag.numerics.counts.rotation import Rotated
from netdag.steps.dependence.step import Dependence
from netdag.steps.prepare.prepared import Prepared
from netdag.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Rows:
    """Some genes, de-correlated and without the covariates. `rotated` is set for counts."""

    values: Floats
    rotated: Rotated | None

    @classmethod
    def of_regulators(cls, prepared: Prepared, dependence: Dependence) -> "Rows":
        return cls._of(prepared.expression, prepared.measurement, prepared, dependence)

    @classmethod
    def of_leaves(cls, chunk: Ints, prepared: Prepared, dependence: Dependence) -> "Rows":
        leaves, measurement = prepared.leaves, None
        assert leaves is not None
        if leaves.counts is not None and prepared.sizes is not None:
            measurement = measure(
                leaves.counts[:, chunk], prepared.sizes, prepared.design, keeps_shares=True
            )
        return cls._of(leaves.expression[:, chunk], measurement, prepared, dependence)

    @classmethod
    def _of(
        cls,
        logs: Floats | sparse.csr_array,
        measurement: Measurement | None,
        prepared: Prepared,
        dependence: Dependence,
    ) -> "Rows":
        rotated, precision = None, dependence.fit.precision
        if measurement is not None and dependence.latent is not None:
            rotated = Rotated.of(
                measurement, prepared.design, dependence.latent, like=prepared.measurement
            )
            values, design = rotated.values, rotated.design
        else:
            dense = logs if isinstance(logs, np.ndarray) else logs.toarray().astype(float)
            values, design = precision.whiten(dense), precision.whiten(prepared.design)
        return cls(remove_covariates(values, design), rotated)

    @property
    def reliability(self) -> Floats:
        return (
            self.rotated.measurement.reliability if self.rotated else np.ones(self.values.shape[1])
        )

    def among_themselves(self, rows: Bools, n_covariates: int) -> Latent:
        """With a covariance that is positive, and no noise where the values are not counts."""
        if self.rotated:
            latent = self.rotated.latent(rows)
            return Latent(latent.positive, latent.noise, latent.n_samples)
        values = self.values[rows]
        covariance = values.T @ values / len(values) + np.diag(1e-6 * self.values.var(axis=0))
        return Latent(covariance, np.zeros(len(covariance)), max(len(values) - n_covariates, 2))

    def with_leaves(
        self, leaves: "Rows", products: Floats, squares: Floats, rows: Bools, latent: Latent
    ) -> tuple[Floats, Floats]:
        """From sums over some rows: the true covariances, and each leaf's noisy variance."""
        if not (self.rotated and leaves.rotated):
            return products / rows.sum(), np.maximum(squares / rows.sum(), 1e-12)
        weights, own, theirs = (
            self.rotated.weights[rows],
            self.rotated.measurement,
            leaves.rotated.measurement,
        )
        signal = weights @ self.rotated.eigenvalues[rows]
        variance = np.maximum((squares - weights.sum() * theirs.noise) / signal, 0)
        inflation = latent.noise[0] / own.pair_noise[0]
        return own.corrected_with(
            theirs, products / signal
        ), variance + inflation * theirs.pair_noise
