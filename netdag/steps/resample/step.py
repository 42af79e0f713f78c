"""Refit one learner on random halves of the blocks."""

from collections.abc import Sequence

import numpy as np

from netdag.numerics.cells.moments import Moments, column_space
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.problem import Problem
from netdag.settings.base import StepSettings
from netdag.steps.dependence.step import Dependence
from netdag.steps.learn.step import run_learner
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.resample.halves import draw_half, resampling_units
from netdag.steps.resample.votes import Votes, tally
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.progress import progress


def resample_networks(
    learner: str,
    numbers: Sequence[int],
    prepared: Prepared,
    dependence: Dependence,
    prior: Prior | None,
    settings: StepSettings,
    seed: int,
) -> Votes:
    """Θ̂ is kept, and the covariates are fitted anew on each half."""
    precision = dependence.fit.precision
    values, design = precision.whiten(prepared.expression), precision.whiten(prepared.design)
    units = resampling_units(dependence.network)
    if units is None:
        units = np.arange(len(values))
        notes.warn(
            "The blocks are too few or too unequal to resample, so de-correlated cells were "
            "resampled instead. Confidence then leaves out the variation between blocks."
        )
    spread = values.var(axis=0)

    def refit_on(number: int) -> Votes:
        half = draw_half(units, seed, number)
        moments = _moments(values[half], design[half], spread)
        with notes.collect(quiet=True) as found:
            learned = run_learner(learner, Problem.of(moments, prior), settings)
        if found.warnings:
            notes.warn(f"Some refits of {learner} met a limit or did not converge.")
        return Votes.of(learned.cpdag)

    return tally(map(refit_on, progress(numbers, f"Refitting {learner}")))


def _moments(values: Floats, design: Floats, spread: Floats) -> Moments:
    basis = column_space(design)
    values -= basis @ (basis.T @ values)
    # A rare gene can be constant on a half, or copy another. A trace of independent noise makes
    # the first kind a gene without edges, and keeps the second from fitting perfectly.
    gram = values.T @ values + np.diag(1e-6 * len(values) * spread)
    return Moments(gram, len(values), basis.shape[1])
