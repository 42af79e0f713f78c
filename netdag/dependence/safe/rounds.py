"""Alternate between the genes' model and the cells' covariance, on the sample of blocks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.arrays import Floats, Ints
from netdag.cells.decorrelate import Moments
from netdag.dependence.genes import GeneModel
from netdag.dependence.safe.batch import Batch, Split
from netdag.dependence.safe.evidence import Evidence
from netdag.dependence.safe.mixture import fit_weights, gains, relax_on_support
from netdag.progress import progress

ROUNDS = 3


@dataclass(frozen=True)
class Round:
    """The mixture fitted to one gene model's residuals, which are `centred @ to_residuals`.

    `precisions` has Θ for each split's blocks, and `held_out` each gene's gain per cell.
    """

    model: GeneModel
    to_residuals: Floats
    splits: list[Split]
    weights: Floats
    precisions: list[Floats]
    held_out: Floats
    converged: bool

    @classmethod
    def fit(cls, centred: list[Batch], model: GeneModel) -> "Round":
        to_residuals = model.to_residuals
        residuals = [batch.transformed(to_residuals) for batch in centred]
        # Ω̂ is on the scale of the previous Θ, but the components all expect a mean variance of 1.
        squares = sum(np.vdot(batch.values, batch.values) for batch in residuals)
        free = sum(batch.cells.size - np.einsum("mii->", batch.removed) for batch in centred)
        scale = np.sqrt(free * len(to_residuals) / squares)
        for batch in residuals:
            batch.values[:] *= scale
        splits = [Split.of(batch) for batch in residuals]
        weights, converged = fit_weights(splits)
        weights, held_out = relax_on_support(splits, weights)
        precisions = [batch.invert(batch.mixture(weights)) for batch in residuals]
        return cls(model, scale * to_residuals, splits, weights, precisions, held_out, converged)

    def beats_independence(self) -> bool:
        """Whether the gain exceeds its standard error, plus what fitting the weights gave it."""
        n_cells = sum(split.batch.cells.size for split in self.splits)
        n_genes = len(self.held_out)
        margin = self.held_out.std(ddof=1) / np.sqrt(n_genes) + len(self.weights) / (
            n_cells * n_genes
        )
        return bool(self.held_out.mean() > margin)

    def optimism(self) -> float:
        """In-sample minus held-out log-likelihood, per cell. For k free parameters it is k / n."""
        by_fold = [
            np.broadcast_to(precision, split.held_out.shape)
            for split, precision in zip(self.splits, self.precisions, strict=True)
        ]
        return max(float((gains(self.splits, by_fold) - self.held_out).sum()), 0.0)


def alternate(
    evidence: Evidence, background: sparse.csr_array | None, raw: Moments, order: Ints | None
) -> tuple[Evidence, Round, list[float]]:
    """The evidence with its background, the last round, and each round's mean held-out gain.

    The first round has no edges. A start from Θ = I would let false edges absorb the dependence,
    nearly all of it when genes outnumber cells. The background joins last: without a good Θ,
    the dependence that it shares with the targets would look like their effect.
    """
    centred = evidence.sampled()
    latest = Round.fit(centred, GeneModel.of_dag(raw, np.zeros(raw.gram.shape)))
    trace = [float(latest.held_out.mean())]
    for number in progress(range(2, ROUNDS + 1), "Fitting the cells' dependence"):
        if number == ROUNDS and background is not None:
            evidence = evidence.with_background(background, latest.precisions)
            centred = evidence.sampled()
        latest = Round.fit(centred, GeneModel.learned(evidence.moments(latest.precisions), order))
        trace.append(float(latest.held_out.mean()))
    return evidence, latest, trace
