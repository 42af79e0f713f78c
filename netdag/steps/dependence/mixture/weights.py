"""Weigh the candidate covariances by how well they predict genes that they have not seen."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from netdag.steps.dependence.mixture.batch import Split
from netdag.steps.dependence.mixture.components import COMPONENTS
from netdag.util.arrays import Floats, Ints

LEAST_IDENTITY = 1e-3
"""The identity keeps this weight, so that Σ is never singular."""

SHRINKAGES = [0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0]

_MOST_STEPS = 30
_TOLERANCE = 2e-4
"""Scoring stops when a step promises less than this, in log-likelihood per value."""


class _Point(NamedTuple):
    """Weights, their held-out negative log-likelihood per value, and each split's Σ⁻¹."""

    weights: Floats
    loss: float
    precisions: list[Floats]


def fit_weights(splits: list[Split], families: list[set[str]]) -> tuple[list[Floats], bool]:
    """The w ≥ 0 that minimise Σ_folds Σ_blocks ln det Σ + tr(Σ⁻¹ S_held-out), and convergence.

    They are fitted for each of the growing `families` of components, which all hold the identity.
    A family that does no better than the one before is left out of the result.
    """
    n_components = len(splits[0].candidates)
    point = _point(splits, only("identity", n_components))
    found: list[Floats] = []
    converged = True
    for family in families:
        used = np.flatnonzero([name in family for name in COMPONENTS][:n_components])
        start = point
        for _ in range(_MOST_STEPS):
            if (better := _step(splits, point, used)) is None:
                break
            point = better
        else:
            converged = False
        if point is not start or not found:
            found.append(point.weights)
    return found, converged


def _step(splits: list[Split], point: _Point, used: Ints) -> _Point | None:
    """A step of Fisher scoring, or None if it gains next to nothing.

    Σ is linear in w, so the step solves a non-negative least-squares problem.
    """
    information, slope = _derivatives(splits, point.precisions, used)
    root = np.linalg.cholesky(information + 1e-9 * np.diag(np.diag(information)))
    aim = LEAST_IDENTITY * only("identity", len(point.weights))
    target = slope + information @ (point.weights - aim)[used]
    aim[used] += nnls(root.T, np.linalg.solve(root, target))[0]
    direction = aim - point.weights
    if np.sum((direction[used] @ root) ** 2) / (4 * _n_values(splits)) < _TOLERANCE:
        return None
    for length in (1.0, 0.5, 0.2, 0.05):
        trial = _point(splits, point.weights + length * direction)
        if trial.loss < point.loss - _TOLERANCE / 10:
            return trial
    return None


def _point(splits: list[Split], weights: Floats) -> _Point:
    precisions = _inverses(splits, weights)
    total = sum(
        np.vdot(precision, split.held_out) - _log_det(precision)
        for split, precision in zip(splits, precisions, strict=True)
    )
    return _Point(weights, float(total) / (2 * _n_values(splits)), precisions)


def _inverses(splits: list[Split], weights: Floats) -> list[Floats]:
    return [np.asarray(np.linalg.inv(split.fold_mixtures(weights))) for split in splits]


def _n_values(splits: list[Split]) -> int:
    return sum(split.batch.cells.size * len(split.folds) for split in splits)


def _log_det(stack: Floats) -> float:
    return 2 * np.log(np.diagonal(np.linalg.cholesky(stack), axis1=-2, axis2=-1)).sum()


def _derivatives(
    splits: list[Split], precisions: list[Floats], used: Ints
) -> tuple[Floats, Floats]:
    """The information tr(Θ M_k Θ M_l) and the slope tr((Θ S_held-out Θ - Θ) M_k), summed.

    The information only sets the size of a step, so the first fold stands for all.
    """
    information, slope = np.zeros((len(used), len(used))), np.zeros(len(used))
    for split, precision in zip(splits, precisions, strict=True):
        first = split.candidates[used, 0]
        sandwiches = (precision[0] @ first @ precision[0]).reshape(len(used), -1)
        information += len(split.folds) * sandwiches @ first.reshape(len(used), -1).T
        misfit = precision @ split.held_out @ precision - precision
        slope += np.tensordot(split.candidates, misfit, misfit.ndim)[used]
    return information, slope


def gains(splits: list[Split], precisions: list[Floats]) -> Floats:
    """Each gene's log-likelihood per cell over Θ = I, its variance refitted under both.

    `precisions` has an F x m x b x b array per split: the Θ by which each fold is judged.
    F may be 1, for a Θ that judges all genes.
    """
    n_genes = splits[0].batch.values.shape[-1]
    log_det, squares, plain_squares = np.zeros((3, n_genes))
    for split, by_fold in zip(splits, precisions, strict=True):
        removed = split.batch.removed
        folds = split.folds if len(by_fold) > 1 else [slice(None)]
        for fold, precision in zip(folds, by_fold, strict=True):
            columns = np.ascontiguousarray(split.batch.values[..., fold])
            log_det[fold] += _log_det(precision)
            squares[fold] += (columns * (precision @ columns)).sum(axis=(0, 1))
            squares[fold] += np.vdot(precision, removed)
            plain_squares[fold] += (columns**2).sum(axis=(0, 1)) + np.einsum("mii->", removed)
    n_cells = sum(split.batch.cells.size for split in splits)
    return (log_det / n_cells - np.log(squares / plain_squares)) / 2


def shrinkage_path(splits: list[Split]) -> list[float]:
    """The mean held-out gain of (1 - s)·S + s·I alone, for each s in SHRINKAGES."""
    identity, sample = (only(name, len(splits[0].candidates)) for name in ("identity", "sample"))
    path = []
    for shrinkage in SHRINKAGES:
        weights = (1 - shrinkage) * sample + shrinkage * identity
        precisions = _inverses(splits, weights)
        path.append(float(gains(splits, precisions).mean()))
    return path


def only(component: str, n_components: int) -> Floats:
    return np.eye(n_components)[list(COMPONENTS).index(component)]
