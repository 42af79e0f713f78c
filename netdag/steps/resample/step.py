"""Refit one learner on random halves of the blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import Moments, column_space
from netdag.numerics.cells.precision import CellPrecision
from netdag.numerics.counts.rotation import Rotated
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.fit import fit_dag, held_out_likelihood
from netdag.numerics.learners.learned import Learned
from netdag.numerics.learners.problem import Problem
from netdag.settings.base import StepSettings
from netdag.steps.compare.step import Comparison
from netdag.steps.dependence.step import Dependence
from netdag.steps.learn.step import run_learner
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.resample.halves import draw_half, resampling_units
from netdag.steps.resample.votes import Votes, tally
from netdag.util import notes
from netdag.util.arrays import Bools, Floats
from netdag.util.progress import progress

CHECKED = 10
"""So many of the first voter's refits are also made without de-correlation, to judge that."""


@dataclass(frozen=True)
class Refits:
    """The votes of some refits, and by number their `networks` and, if checked, their `gains`.

    A network has a row per edge: tail, head, weight, and 1 for an arrow.

    A gain is how much better the half that was left out is predicted with de-correlation than
    without, in log-likelihood per value. That half is taken as it is, so Θ̂ cannot flatter itself.
    """

    votes: Votes
    gains: dict[int, float]
    networks: dict[int, Floats]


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
    """Θ̂ is kept, and the covariates are fitted anew on each half. None without a vote."""
    if learner not in comparison.voters:
        return None
    units = resampling_units(dependence.network)
    if units is None:
        units = np.arange(len(prepared.cells))
        notes.warn(
            "The blocks are too few or too unequal to resample, so de-correlated cells were "
            "resampled instead. Confidence then leaves out the variation between blocks."
        )

    moments_of = _moments_of_halves(prepared, dependence.fit.precision, dependence.latent)
    # Halves that cut through blocks would share what dependence fakes.
    is_fair = resampling_units(dependence.network) is not None
    checks = is_fair and learner == comparison.voters[0] and dependence.fit.n_parameters > 0
    if checks:
        independent = CellPrecision.identity(len(units))
        raw_moments_of = _moments_of_halves(prepared, independent, independent)

    def learn(moments: Moments) -> tuple[Learned, bool]:
        with notes.collect(quiet=True) as found:
            return run_learner(learner, Problem.of(moments, prior), settings), bool(found.warnings)

    votes: list[Votes] = []
    gains, networks = {}, {}
    for number in progress(numbers, f"Refitting {learner}"):
        half = draw_half(units, seed, number)
        learned, met_a_limit = learn(moments := moments_of(half))
        if met_a_limit:
            notes.warn(f"Some refits of {learner} met a limit or did not converge.")
        votes = [tally([*votes, Votes.of(learned.cpdag)])]
        fit, edges = fit_dag(moments, learned.dag), np.nonzero(learned.dag)
        is_arrow = learned.cpdag.T[edges] == 0
        networks[number] = np.column_stack([*edges, fit.coefficients[edges], is_arrow])
        if checks and number < CHECKED:
            raw, others = raw_moments_of(half), raw_moments_of(~half)
            gains[number] = held_out_likelihood(fit, others)
            gains[number] -= held_out_likelihood(fit_dag(raw, learn(raw)[0].dag), others)
    return Refits(votes[0], gains, networks)


def _moments_of_halves(
    prepared: Prepared, measured: CellPrecision, true: CellPrecision | None
) -> Callable[[Bools], Moments]:
    if prepared.measurement is not None and true is not None:
        rotated = Rotated.of(prepared.measurement, prepared.design, true, prepared.causes)
        return lambda half: Moments.of_latent(rotated.latent(half))
    values, design = measured.whiten(prepared.variables()), measured.whiten(prepared.design)
    spread = values.var(axis=0)
    return lambda half: _moments(values[half], design[half], spread)


def _moments(values: Floats, design: Floats, spread: Floats) -> Moments:
    basis = column_space(design)
    values -= basis @ (basis.T @ values)
    # A rare gene can be constant on a half, or copy another. A trace of independent noise makes
    # the first kind a gene without edges, and keeps the second from fitting perfectly.
    gram = values.T @ values + np.diag(1e-6 * len(values) * spread)
    return Moments(gram, len(values), basis.shape[1])
