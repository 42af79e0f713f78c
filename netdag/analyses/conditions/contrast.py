"""The difference between two groups, with an error that the spread between donors sets.

The estimate is by generalised least squares. Its error is the bias-reduced sandwich of Bell and
McCaffrey (2002), with their degrees of freedom. That is Welch's test for unpaired donors and the
paired test for paired ones, and holds for any mix, and for unequal variances.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from netdag.analyses.conditions.units import Means, Units
from netdag.analyses.screens.replicates import SHARES, moderated
from netdag.numerics.cells.moments import column_space
from netdag.util.arrays import Bools, Floats, Ints

_SAMPLED_FEATURES = 200


@dataclass(frozen=True)
class Contrast:
    """By feature. Without two donors in each group, `errors` and `freedom` are NaN."""

    differences: Floats
    errors: Floats
    freedom: Floats
    n_replicates: Ints

    @property
    def p_values(self) -> Floats:
        return 2 * special.stdtr(self.freedom, -np.abs(self.differences / self.errors))


def is_confounded(units: Units, seen: Bools | slice = slice(None)) -> bool:
    basis, treated = column_space(units.covariates[seen]), units.treated[seen]
    return bool(np.linalg.norm(treated - basis @ (basis.T @ treated)) < 1e-6)


def contrast(units: Units, means: Means) -> Contrast:
    """The errors are moderated across the features, as multiples of what cells alone would give."""
    differences, ratios, floors, freedom = np.full((4, means.values.shape[1]), np.nan)
    n_replicates = np.zeros(len(differences), np.int64)
    patterns, codes = np.unique(np.isfinite(means.values).T, axis=0, return_inverse=True)
    shares = None
    for number in np.argsort(-np.bincount(codes.ravel())):
        seen, own = patterns[number], codes.ravel() == number
        n_replicates[own] = len(set(units.blocks[seen]))
        if not seen.any() or is_confounded(units, seen):
            continue
        model, values = _Model(units, seen), means.values[np.ix_(seen, own)]
        shares = shares or model.best_shares(values[:, :_SAMPLED_FEATURES])
        weights, parts = model.weights_and_parts(*shares)
        differences[own] = weights @ values
        floors[own] = np.maximum(weights**2 @ means.variances[np.ix_(seen, own)], 1e-30)
        if parts is not None:
            freedom[own] = model.freedom
            ratios[own] = np.maximum(((parts @ values) ** 2).sum(axis=0) / floors[own], 1e-3)
    for own in [freedom == degrees for degrees in np.unique(freedom[np.isfinite(freedom)])]:
        ratios[own], freedom[own] = moderated(ratios[own], freedom[own][0])
    return Contrast(differences, np.sqrt(ratios.clip(1) * floors), freedom, n_replicates)


class _Model:
    """A unit of n cells varies in proportion to ρ + 1 / n, and shares more with its pair."""

    def __init__(self, units: Units, seen: Bools) -> None:
        self._blocks, self._sizes, treated = (
            units.blocks[seen],
            units.sizes[seen],
            units.treated[seen],
        )
        self._design = np.column_stack([treated, column_space(units.covariates[seen])])
        self._is_replicated = 2 <= treated.sum() <= len(treated) - 2
        self.freedom = np.nan

    def _whitener(self, of_block: float, of_unit: float) -> Floats:
        paired = np.equal.outer(self._blocks, self._blocks)
        covariance = np.diag(of_unit + 1 / self._sizes) + of_block * paired
        return np.linalg.inv(np.linalg.cholesky(covariance))

    def best_shares(self, values: Floats) -> tuple[float, float]:
        """By restricted likelihood, with each feature at its own scale."""

        def cost(shares: tuple[float, float]) -> float:
            whitener = self._whitener(*shares)
            basis, triangle = np.linalg.qr(whitener @ self._design)
            left = (white := whitener @ values) - basis @ (basis.T @ white)
            misfit = (len(basis) - len(triangle)) * np.log((left**2).sum(axis=0) + 1e-30).mean()
            sizes = np.log(np.abs(np.diag(triangle))).sum() - np.log(np.diag(whitener)).sum()
            return round(misfit + 2 * sizes, 6)

        return min(product(SHARES, SHARES), key=cost)

    def weights_and_parts(self, of_block: float, of_unit: float) -> tuple[Floats, Floats | None]:
        """The units' weights in the difference, and in each donor's part of its error."""
        whitener = self._whitener(of_block, of_unit)
        inverse = np.linalg.pinv(design := whitener @ self._design)
        weights, residual = inverse[0], np.eye(len(design)) - design @ inverse
        parts = []
        for block in np.unique(self._blocks):
            own = np.flatnonzero(self._blocks == block)
            left, vectors = np.linalg.eigh(residual[np.ix_(own, own)])
            roots = np.where(left > 1e-9, left, np.inf) ** -0.5
            parts.append(weights[own] @ (vectors * roots) @ vectors.T @ residual[own])
        overlaps = np.array(parts) @ np.array(parts).T
        # With too few donors for the covariates, some of the error leaves no trace.
        if not self._is_replicated or np.trace(overlaps) < 0.5 * weights @ weights:
            return weights @ whitener, None
        self.freedom = np.trace(overlaps) ** 2 / (overlaps**2).sum()
        scale = np.sqrt(weights @ weights / np.trace(overlaps))
        return weights @ whitener, scale * np.array(parts) @ whitener
