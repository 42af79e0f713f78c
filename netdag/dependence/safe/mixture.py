"""Weigh the candidate covariances by how well they predict genes that they have not seen."""

import numpy as np
from scipy.optimize import nnls

from netdag.arrays import Floats
from netdag.dependence.safe.batch import Split
from netdag.dependence.safe.components import COMPONENTS

LEAST_IDENTITY = 1e-3
"""The identity keeps this weight, so that Σ is never singular."""

SHRINKAGES = [0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0]

_RELAXATIONS = [0.3, 0.6, 0.8, 0.9, 0.97]
_MOST_STEPS = 30
_TOLERANCE = 2e-4
"""Scoring stops at a step that gains less than this, in log-likelihood per value."""


def fit_weights(splits: list[Split]) -> tuple[Floats, bool]:
    """The w ≥ 0 that minimise Σ_folds Σ_blocks ln det Σ + tr(Σ⁻¹ S_held-out), and convergence.

    Σ is linear in w, so each Fisher scoring step is a non-negative least-squares problem.
    """
    n_components = len(splits[0].candidates)
    floor = LEAST_IDENTITY * _only("identity", n_components)
    weights = np.full(n_components, 1 / n_components)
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
    n_genes = splits[0].batch.values.shape[-1]
    log_det, squares, plain_squares = np.zeros((3, n_genes))
    for split, by_fold in zip(splits, precisions, strict=True):
        removed = split.batch.removed
        for fold, precision in zip(split.folds, by_fold, strict=True):
            columns = np.ascontiguousarray(split.batch.values[..., fold])
            log_det[fold] += np.linalg.slogdet(precision)[1].sum()
            squares[fold] += (columns * (precision @ columns)).sum(axis=(0, 1))
            squares[fold] += np.vdot(precision, removed)
            plain_squares[fold] += (columns**2).sum(axis=(0, 1)) + np.einsum("mii->", removed)
    n_cells = sum(split.batch.cells.size for split in splits)
    return (log_det / n_cells - np.log(squares / plain_squares)) / 2


def relax_on_support(splits: list[Split], weights: Floats) -> tuple[Floats, Floats]:
    """The weights to use when Θ keeps to the network's links, and each gene's held-out gain.

    A sparse network leaves fewer entries to estimate than a complete block, so they need less
    shrinkage. Weight moves to the sample covariance for as long as the held-out genes gain.
    """

    def held_out(trial: Floats) -> Floats:
        return gains(splits, [split.batch.invert(split.mixtures(trial)) for split in splits])

    best, best_gains = weights, held_out(weights)
    if splits[0].batch.support is None:
        return best, best_gains
    for share in _RELAXATIONS:
        trial = (1 - share) * weights + share * _only("sample", len(weights))
        trial[0] = max(trial[0], LEAST_IDENTITY)
        trial_gains = held_out(trial)
        if trial_gains.mean() < best_gains.mean() + _TOLERANCE:
            break
        best, best_gains = trial, trial_gains
    return best, best_gains


def shrinkage_path(splits: list[Split]) -> list[float]:
    """The mean held-out gain of (1 - s)·S + s·I alone, for each s in SHRINKAGES."""
    identity, sample = (_only(name, len(splits[0].candidates)) for name in ("identity", "sample"))
    path = []
    for shrinkage in SHRINKAGES:
        weights = (1 - shrinkage) * sample + shrinkage * identity
        precisions = [np.linalg.inv(split.mixtures(weights)) for split in splits]
        path.append(float(gains(splits, precisions).mean()))
    return path


def _only(component: str, n_components: int) -> Floats:
    return np.eye(n_components)[list(COMPONENTS).index(component)]
