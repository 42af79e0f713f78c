"""A DAG among true expressions, fitted to values that carry counting noise.

With A = (I - B)⁻¹, true expression has the covariance S = AᵀΩA, and the values M = S + D. The cost
is n·(ln det M + tr M⁻¹C) for their sample covariance C. Unlike the cost without noise it does not
split by gene, so all of B and ln Ω are fitted together, by Fisher scoring.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from netdag.numerics.counts.latent import Latent
from netdag.numerics.solvers.least_squares import refit
from netdag.util.arrays import Floats, Graph, Ints

PRIOR_CELLS = 1.0
"""Imagined cells without noise or edges. They keep Ω above zero where the data cannot."""

_MOST_STEPS = 25
_TOLERANCE = 0.5


@dataclass(frozen=True)
class NoisyFit:
    """B and the diagonal of Ω for one DAG. Its edges come in the order of `np.nonzero(dag)`."""

    latent: Latent
    dag: Graph
    coefficients: Floats
    noise_variance: Floats

    @classmethod
    def of(cls, latent: Latent, dag: Graph, near: "NoisyFit | None" = None) -> "NoisyFit":
        """The best fit. That of a similar DAG gives it a better start."""
        start: Floats = (
            latent.positive if near is None else 0.8 * near.covariance + 0.2 * latent.positive
        )
        fit = cls(latent, dag, *refit(start, dag, 1))
        for _ in range(_MOST_STEPS):
            if (better := fit._improved()) is None:
                break
            fit = better
        return fit

    @cached_property
    def cost(self) -> float:
        observed: Any = np.vdot(self._precision, self.latent.covariance)
        observed += np.diag(self._precision) @ self.latent.noise
        log_det = 2 * np.log(np.diag(self._root)).sum()
        prior = np.log(self.noise_variance / self._variances) + self._prior_ratios - 1
        return float(self.latent.n_samples * (log_det + observed) + PRIOR_CELLS * prior.sum())

    @cached_property
    def covariance(self) -> Floats:
        return (self._effects.T * self.noise_variance) @ self._effects

    def removal_costs(self) -> Floats:
        """By how much the cost would rise without each edge: Wald's statistic."""
        weights = self.coefficients[self._edges]
        return weights**2 / np.diag(self._inverse_information)[: len(weights)]

    def rough_gains(self) -> Floats:
        """By how much the edge i → j would lower the cost, if no other parameter moved (p x p)."""
        genes, crossed, innovations = self._resolved
        information = np.outer(np.diag(genes), np.diag(innovations)) + crossed**2
        return self.latent.n_samples * self._slopes**2 / information

    def gains(self, tails: Ints, heads: Ints) -> Floats:
        """By how much each of some new edges would lower the cost: the score statistic."""
        genes, crossed, innovations = self._resolved
        own = genes[tails, tails] * innovations[heads, heads] + crossed[tails, heads] ** 2
        own, shared = self.latent.n_samples * own, self._shared_information(tails, heads)
        left = own - np.einsum("ij,ij->j", shared, self._inverse_information @ shared)
        return (self.latent.n_samples * self._slopes[tails, heads]) ** 2 / left.clip(1e-3 * own)

    def _improved(self) -> "NoisyFit | None":
        tails, heads = self._edges
        weights, n_samples = self.coefficients[tails, heads], self.latent.n_samples
        pull = PRIOR_CELLS * self._variances[tails] / self.noise_variance[heads]
        of_variances = self.noise_variance * np.einsum("ij,ji->i", self._effects, self._misfit)
        descent = np.r_[
            n_samples * self._slopes[tails, heads] - pull * weights,
            (n_samples * of_variances + PRIOR_CELLS * (self._prior_ratios - 1)) / 2,
        ]
        step = cho_solve(self._factor, descent, check_finite=False)
        if step @ descent < _TOLERANCE:
            return None
        for length in (1, 0.4, 0.1, 0.02):
            coefficients = self.coefficients.copy()
            coefficients[tails, heads] += length * step[: len(tails)]
            variance = self.noise_variance * np.exp((length * step[len(tails) :]).clip(-1, 1))
            trial = NoisyFit(self.latent, self.dag, coefficients, variance)
            try:
                if trial.cost < self.cost:
                    return trial
            except np.linalg.LinAlgError:
                continue
        return None

    @cached_property
    def _edges(self) -> tuple[Ints, ...]:
        return np.nonzero(self.dag)

    @cached_property
    def _effects(self) -> Floats:
        return np.asarray(np.linalg.inv(np.eye(len(self.dag)) - self.coefficients))

    @cached_property
    def _root(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariance + np.diag(self.latent.noise)))

    @cached_property
    def _precision(self) -> Floats:
        return _inverse_from(self._root)

    @cached_property
    def _variances(self) -> Floats:
        return np.diag(self.latent.positive)

    @cached_property
    def _prior_ratios(self) -> Floats:
        return (self._variances + self._variances @ self.coefficients**2) / self.noise_variance

    @cached_property
    def _seen_effects(self) -> Floats:
        return self._precision @ self._effects.T

    @cached_property
    def _misfit(self) -> Floats:
        """M⁻¹(C - M)M⁻¹Aᵀ."""
        return self._precision @ ((self.latent.covariance - self.covariance) @ self._seen_effects)

    @cached_property
    def _slopes(self) -> Floats:
        """The log-likelihood's derivative in each entry of B, per cell."""
        return self.covariance @ self._misfit

    @cached_property
    def _resolved(self) -> tuple[Floats, Floats, Floats]:
        """SM⁻¹S, SM⁻¹Aᵀ and AM⁻¹Aᵀ, of which all entries of the information are made."""
        covariance, seen = self.covariance, self._seen_effects
        return covariance @ self._precision @ covariance, covariance @ seen, self._effects @ seen

    def _shared_information(self, tails: Ints, heads: Ints) -> Floats:
        """Between the parameters (rows: edges, then ln Ω) and some edges (columns)."""
        genes, crossed, innovations = self._resolved
        own_tails, own_heads = self._edges
        to_heads, from_tails = innovations[:, heads], np.ascontiguousarray(crossed[tails].T)
        with_edges = genes[:, tails][own_tails] * to_heads[own_heads]
        with_edges += crossed[:, heads][own_tails] * from_tails[own_heads]
        with_variances = self.noise_variance[:, None] * from_tails * to_heads
        return self.latent.n_samples * np.vstack([with_edges, with_variances])

    @cached_property
    def _factor(self) -> tuple[Floats, bool]:
        """Cholesky's factor of the information, in its lower triangle."""
        (tails, heads), variance = self._edges, self.noise_variance
        n_edges = len(tails)
        information = np.zeros((n_edges + len(variance),) * 2)
        information[:, :n_edges] = self._shared_information(tails, heads)
        among_variances = np.outer(variance, variance) * self._resolved[2] ** 2
        information[n_edges:, n_edges:] = self.latent.n_samples * among_variances / 2
        prior = np.r_[self._variances[tails] / variance[heads], self._prior_ratios / 2]
        information[np.diag_indices_from(information)] *= 1 + 1e-9
        information[np.diag_indices_from(information)] += PRIOR_CELLS * prior
        return cho_factor(information, lower=True, overwrite_a=True, check_finite=False)

    @cached_property
    def _inverse_information(self) -> Floats:
        return _inverse_from(self._factor[0])


def _inverse_from(root: Floats) -> Floats:
    lower = np.tril(lapack.dpotri(root, lower=True)[0])
    return lower + np.tril(lower, -1).T
