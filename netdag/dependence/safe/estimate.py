"""Alternate between the genes' model and the cells' covariance."""

import numpy as np
from scipy import sparse

from netdag import notes
from netdag.arrays import Floats, Ints
from netdag.cells.decorrelate import column_space, decorrelate
from netdag.cells.network import CellNetwork
from netdag.cells.precision import CellPrecision
from netdag.dependence.fit import DependenceFit
from netdag.dependence.genes import content_order, ordered_genes, standardised_residuals
from netdag.dependence.safe.background import Background
from netdag.dependence.safe.components import COMPONENTS
from netdag.dependence.safe.mixture import Batch, Split, fit_weights, gains
from netdag.dependence.sample import batches, renumbered, sample_blocks

ROUNDS = 3


def estimate(
    expression: Floats,
    design: Floats,
    network: CellNetwork,
    background: sparse.csr_array | None,
    order: Ints | None,
    seed: int,
) -> DependenceFit:
    """Θ̂ as a mixture of candidate covariances, weighed by likelihood on held-out genes."""
    n_cells = len(expression)
    basis = column_space(design)
    centred = expression - basis @ (basis.T @ expression)
    keys = np.einsum("ij,ij->i", centred, centred)
    pieces = sample_blocks(network, keys, 4000, 300, np.random.default_rng(seed))
    cells = np.concatenate(pieces)
    others = None if background is None else Background.of(background, basis, cells)
    by_content = content_order(centred.T @ centred)

    def batch(members: Ints) -> Batch:
        residuals = standardised_residuals(centred[members], coefficients, noise)[..., by_content]
        removed = basis[members] @ basis[members].mT
        shared = None if others is None else others.covariance(members) + removed
        return Batch(members, residuals, removed, shared)

    precision, weights, trace = CellPrecision.identity(len(cells)), None, []
    for _ in range(ROUNDS):
        moments = decorrelate(centred[cells], design[cells], precision)[1]
        coefficients, noise = ordered_genes(moments, by_content if order is None else order)
        splits = [Split.of(batch(members)) for members in batches(pieces)]
        weights, converged = fit_weights(splits, weights)
        gain = gains(splits, [np.linalg.inv(split.mixtures(weights)) for split in splits])
        trace.append(float(gain.mean()))
        if gain.mean() < gain.std() / np.sqrt(len(gain)) + len(weights) / len(cells) / len(gain):
            notes.decide("The cells are treated as independent.")
            return DependenceFit(CellPrecision.identity(n_cells), coefficients, noise, 0.0, True)
        precision = CellPrecision(
            [block for members in batches(renumbered(pieces)) for block in members],
            [matrix for split in splits for matrix in np.linalg.inv(split.batch.mixture(weights))],
        )
    in_sample = gains(
        splits, [[np.linalg.inv(s.batch.mixture(weights))] * len(s.folds) for s in splits]
    )
    stacks = [(members, batch(members).mixture(weights)) for members in batches(network.blocks())]
    scale = sum(np.einsum("mii->", stack) for _, stack in stacks) / n_cells
    precision = CellPrecision(
        [block for members, _ in stacks for block in members],
        [matrix for _, stack in stacks for matrix in np.linalg.inv(stack / scale)],
    )
    details = {f"weight_{k}": float(w) for k, w in zip(COMPONENTS, weights, strict=False)}
    details |= {"held_out_gain": trace[-1], "objective_trace": trace}
    optimism = float((in_sample - gain).sum() * n_cells)
    return DependenceFit(precision, coefficients, noise * scale, optimism, converged, details)
