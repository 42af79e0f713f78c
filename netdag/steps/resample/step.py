"""Refit one learner on random halves of the blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import Moments, column_space
from netdag.numerics.cells.precision import CellPrecision
from netdag.numerics.counts.rotation import Rotated
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.problem import Problem
from netdag.settings.base import StepSettings
from netdag.steps.compare.step import Comparison
from netdag.steps.dependence.step import Dependence
from netdag.steps.learn.step import run_learner
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.resample.halves import draw_half, resampling_units
from netdag.steps.resample.votes import Votes, tally
from netdag.util import notes
from netdag.util.arrays import Bools, Floats, Graph, Ints
from netdag.util.progress import progress

REPLICATED = 10
"""So many of the best learner's refits are also made without de-correlation."""


@dataclass(frozen=True)
class Refits:
    """The votes of some refits, and by number the joined pairs of those that are replicated.

    Each entry of `pairs` holds flat indices: without de-correlation, then with it.
    """

    votes: Votes
    pairs: dict[int, list[Ints]]


def resample_networks(
    learner: str,
    numbers: Sequence[int],
    prepared: Prepared,
    dependence: Dependence,
    comparison: Comparison,
    prior: Prior | None,
    settings: StepSettings,
    seed: int,
) -> Refits | None:
    """Θ̂ is kept, and the covariates are fitted anew on each half. None if the learner has no vote."""
    if learner not in comparison.voters:
        return None
    units = resampling_units(dependence.network)
    if units is None:
        units = np.arange(len(prepared.cells))
        notes.warn(
            "The blocks are too few or too unequal to resample, so de-correlated cells were "
            "resampled instead. Confidence then leaves out the variation between blocks."
        )

    def refit(moments_of: Callable[[Bools], Moments], number: int) -> tuple[Graph, bool]:
        problem = Problem.of(moments_of(draw_half(units, seed, number)), prior)
        with notes.collect(quiet=True) as found:
            return run_learner(learner, problem, settings).cpdag, bool(found.warnings)

    moments_of = _moments_of_halves(prepared, dependence.fit.precision, dependence.latent)
    graphs, limited = zip(
        *(refit(moments_of, number) for number in progress(numbers, f"Refitting {learner}")),
        strict=True,
    )
    if any(limited):
        notes.warn(f"Some refits of {learner} met a limit or did not converge.")

    pairs = {}
    # Halves that cut through blocks would share their false edges.
    is_fair = resampling_units(dependence.network) is not None
    if is_fair and learner == comparison.voters[0] and dependence.fit.n_parameters:
        independent = CellPrecision.identity(len(units))
        moments_of = _moments_of_halves(prepared, independent, independent)
        for number, graph in zip(numbers, graphs, strict=True):
            if number < REPLICATED:
                both = refit(moments_of, number)[0], graph
                pairs[number] = [np.flatnonzero(np.triu(one | one.T)) for one in both]
    return Refits(tally(map(Votes.of, graphs)), pairs)


def _moments_of_halves(
    prepared: Prepared, measured: CellPrecision, true: CellPrecision | None
) -> Callable[[Bools], Moments]:
    if prepared.measurement is not None and true is not None:
        rotated = Rotated.of(prepared.measurement, prepared.design, true)
        return lambda half: Moments.of_latent(rotated.latent(half))
    values, design = measured.whiten(prepared.expression), measured.whiten(prepared.design)
    spread = values.var(axis=0)
    return lambda half: _moments(values[half], design[half], spread)


def _moments(values: Floats, design: Floats, spread: Floats) -> Moments:
    basis = column_space(design)
    values -= basis @ (basis.T @ values)
    # A rare gene can be constant on a half, or copy another. A trace of independent noise makes
    # the first kind a gene without edges, and keeps the second from fitting perfectly.
    gram = values.T @ values + np.diag(1e-6 * len(values) * spread)
    return Moments(gram, len(values), basis.shape[1])
