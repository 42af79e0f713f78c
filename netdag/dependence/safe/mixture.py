"""Weigh the candidate covariances by how well they predict genes that they have not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from netdag.arrays import Floats, Ints
from netdag.dependence.safe.components import components

FOLDS = 5
LEAST_IDENTITY = 1e-3
"""The identity keeps this weight, so that Σ is never singular."""

_MOST_STEPS = 30
_TOLERANCE = 2e-4
"""Scoring stops at a step that gains less than this, in log-likelihood per value."""


@dataclass(frozen=True)
class Batch:
    """What is known of m blocks of b cells each.

    `residuals` is m x b x p. `removed` (m x b x b) is the covariance that left the residuals with
    the covariates; without adding it back, as REML does, they would seem to have no variance in
    those directions. `background` is the background genes' covariance, if there are any.
    """

    cells: Ints
    residuals: Floats
    removed: Floats
    background: Floats | None

    def covariance(self, genes: slice = slice(None)) -> Floats:
        columns = np.ascontiguousarray(self.residuals[..., genes])
        return columns @ columns.mT / columns.shape[-1] + self.removed

    def mixture(self, weights: Floats) -> Floats:
        """Σ = Σ_k w_k M_k, with the components M_k built from all genes."""
        return np.tensordot(weights, components(self.covariance(), self.background), 1)


@dataclass(frozen=True)
class Split:
    """A batch with its genes dealt into F folds.

    `held_out` (F x m x b x b) is each fold's covariance, and `candidates` (K x F x m x b x b) are
    the components built from the other folds.
    """

    batch: Batch
    folds: list[slice]
    held_out: Floats
    candidates: Floats

    @classmethod
    def of(cls, batch: Batch) -> "Split":
        n_genes = batch.residuals.shape[-1]
        folds = [slice(first, None, FOLDS) for first in range(min(FOLDS, n_genes))]
        shares = np.array([len(range(n_genes)[fold]) / n_genes for fold in folds])
        shares = shares[:, None, None, None]
        held_out = np.array([batch.covariance(fold) for fold in folds])
        rest = ((shares * held_out).sum(axis=0) - shares * held_out) / (1 - shares)
        return cls(batch, folds, held_out, components(rest, batch.background))

    def mixtures(self, weights: Floats) -> Floats:
        return np.tensordot(weights, self.candidates, 1)


def fit_weights(splits: list[Split], start: Floats | None) -> tuple[Floats, bool]:
    """The w ≥ 0 that minimise Σ_folds Σ_blocks ln det Σ + tr(Σ⁻¹ S_held-out), and convergence.

    Σ is linear in w, so each Fisher scoring step is a non-negative least-squares problem.
    """
    n_components = len(splits[0].candidates)
    floor = LEAST_IDENTITY * np.eye(n_components)[0]
    weights = np.full(n_components, 1 / n_components) if start is None else start
    loss, precisions = _loss(splits, weights)
    for _ in range(_MOST_STEPS):
        information, score = _normal_equations(splits, precisions)
        root = np.linalg.cholesky(information + 1e-9 * np.diag(np.diag(information)))
        aim = floor + nnls(root.T, np.linalg.solve(root, score - information @ floor))[0]
        for length in (1.0, 0.5, 0.25, 0.1, 0.01):
            trial = weights + length * (aim - weights)
            trial_loss, precisions = _loss(splits, trial)
            if trial_loss < loss:
                break
        else:
            return weights, True
        weights, loss, gain = trial, trial_loss, loss - trial_loss
        if gain < _TOLERANCE:
            return weights, True
    return weights, False


def _loss(splits: list[Split], weights: Floats) -> tuple[float, list[Floats]]:
    """The held-out negative log-likelihood per value, and each split's Σ⁻¹."""
    precisions = [np.linalg.inv(split.mixtures(weights)) for split in splits]
    total = sum(
        np.vdot(precision, split.held_out) - np.linalg.slogdet(precision)[1].sum()
        for split, precision in zip(splits, precisions, strict=True)
    )
    return float(total) / sum(2 * split.held_out[..., 0].size for split in splits), precisions


def _normal_equations(splits: list[Split], precisions: list[Floats]) -> tuple[Floats, Floats]:
    """tr(Θ M_k Θ M_l) and tr(Θ M_k Θ S_held-out), summed over folds and blocks."""
    n_components = len(splits[0].candidates)
    information, score = np.zeros((n_components, n_components)), np.zeros(n_components)
    for split, precision in zip(splits, precisions, strict=True):
        sandwiches = (precision @ split.candidates @ precision).reshape(n_components, -1)
        information += sandwiches @ split.candidates.reshape(n_components, -1).T
        score += sandwiches @ split.held_out.ravel()
    return information, score


def gains(splits: list[Split], precisions: list[Floats]) -> Floats:
    """Each gene's log-likelihood per cell over Θ = I, its variance refitted under both.

    `precisions` has an F x m x b x b array per split: the Θ by which each fold is judged.
    """
    n_genes = splits[0].batch.residuals.shape[-1]
    log_det, squares, plain_squares = np.zeros((3, n_genes))
    for split, by_fold in zip(splits, precisions, strict=True):
        removed = split.batch.removed
        for fold, precision in zip(split.folds, by_fold, strict=True):
            columns = np.ascontiguousarray(split.batch.residuals[..., fold])
            log_det[fold] += np.linalg.slogdet(precision)[1].sum()
            squares[fold] += (columns * (precision @ columns)).sum(axis=(0, 1))
            squares[fold] += np.vdot(precision, removed)
            plain_squares[fold] += (columns**2).sum(axis=(0, 1)) + np.einsum("mii->", removed)
    n_cells = sum(split.batch.cells.size for split in splits)
    return (log_det / n_cells - np.log(squares / plain_squares)) / 2
