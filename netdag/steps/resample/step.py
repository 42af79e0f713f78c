"""Refit the voting learners on random halves of the blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from netdag.numerics.cells.moments import Moments, column_space, remove_covariates
from netdag.numerics.cells.precision import CellPrecision
from netdag.numerics.cells.tall import crossed, less, sums_of_squares
from netdag.numerics.counts.rotation import Rotated
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.fit import fit_dag, held_out_likelihood
from netdag.numerics.learners.learned import Learned
from netdag.numerics.learners.problem import Problem
from netdag.settings.analysis import RefitSettings
from netdag.steps.compare.step import Comparison
from netdag.steps.decorrelate.step import RAW
from netdag.steps.dependence.step import Dependence
from netdag.steps.learn.step import run_learner
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.resample.halves import draw_half, resampling_units
from netdag.steps.resample.votes import Votes
from netdag.util import notes
from netdag.util.arrays import Bools, Floats
from netdag.util.parallel import in_parallel
from netdag.util.progress import progress

CHECKED = 10
"""So many of the first voter's refits are also made without de-correlation, to judge that."""


@dataclass(frozen=True)
class Refits:
    """The votes of some refits, and by number their `networks` and, if checked, their `gains`.

    A later voter's refits are numbered after those of the earlier ones.

    A network has a row per edge: tail, head, weight, and 1 for an arrow.

    A gain is how much better the half that was left out is predicted with de-correlation than
    without, in log-likelihood per value. That half is taken as it is, so Θ̂ cannot flatter itself.
    """

    votes: Votes
    gains: dict[int, float]
    networks: dict[int, Floats]

    def __add__(self, other: "Refits") -> "Refits":
        gains, networks = self.gains | other.gains, self.networks | other.networks
        return Refits(self.votes + other.votes, gains, networks)


def resample_networks(
    pairs: Sequence[int],
    prepared: Prepared,
    dependence: Dependence,
    comparison: Comparison,
    prior: Prior | None,
    settings: RefitSettings,
) -> Refits:
    """Refit on both halves of some of the pairs. Θ̂ is kept, and the covariates are fitted anew."""
    settings = settings.model_copy(update={"ges_restarts": settings.ges_restarts or 0})
    units = resampling_units(dependence.network)
    # Halves that cut through blocks would share what dependence fakes.
    checks = units is not None and dependence.fit.n_parameters > 0 and 2 * min(pairs) < CHECKED
    if units is None:
        units = np.arange(len(prepared.cells))
        notes.warn(
            "The blocks are too few or too unequal to resample, so de-correlated cells were "
            "resampled instead. Confidence then leaves out the variation between blocks."
        )
    moments_of = _moments_of_halves(prepared, dependence.fit.precision, dependence.latent)
    if checks:
        independent = CellPrecision.identity(len(units))
        raw_moments_of = _moments_of_halves(prepared, independent, independent)

    def learn(learner: str, moments: Moments, name: str) -> Learned:
        problem = Problem.of(moments, prior)
        with notes.collect(quiet=True) as found:
            learned = run_learner(learner, problem, settings, comparison.doublings[learner][name])
        if found.warnings:
            notes.decide(f"Some refits of {learner} met a limit or did not converge.")
        return replace(learned, coefficients=None, fit=learned.fit or fit_dag(moments, learned.dag))

    def refit_pair(pair: int) -> Refits:
        halves = [draw_half(units, settings.seed, 2 * pair + side) for side in (0, 1)]
        raw = list(map(raw_moments_of, halves)) if checks and 2 * pair < CHECKED else []
        refits = []
        for side, number in enumerate(range(settings.resamples)[2 * pair : 2 * pair + 2]):
            moments = moments_of(halves[side])
            for place, learner in enumerate(comparison.voters):
                learned, gains = learn(learner, moments, comparison.chosen), {}
                if raw and not place:
                    without, others = learn(learner, raw[side], RAW), raw[1 - side]
                    gains[number] = held_out_likelihood(learned, others)
                    gains[number] -= held_out_likelihood(without, others)
                networks = {place * settings.resamples + number: _edge_rows(learned)}
                refits.append(Refits(Votes.of(learned.cpdag), gains, networks))
        return reduce(Refits.__add__, refits)

    return reduce(Refits.__add__, progress(in_parallel(refit_pair, pairs), "Refitting", len(pairs)))


def _edge_rows(learned: Learned) -> Floats:
    edges = np.nonzero(learned.dag)
    return np.column_stack([*edges, learned.weights[edges], learned.cpdag.T[edges] == 0])


def _moments_of_halves(
    prepared: Prepared, measured: CellPrecision, true: CellPrecision | None
) -> Callable[[Bools], Moments]:
    if prepared.measurement is not None and true is not None:
        rotated = Rotated.of(prepared.measurement, prepared.design, true, prepared.causes)
        return lambda half: Moments.of_latent(rotated.latent(half))
    values, design = measured.whiten(prepared.variables()), measured.whiten(prepared.design)
    spread = sums_of_squares(remove_covariates(values, design)) / len(values)
    return lambda half: _moments(values[half], design[half], spread)


def _moments(values: Floats, design: Floats, spread: Floats) -> Moments:
    basis = column_space(design)
    less(values, basis, crossed(basis, values), in_place=True)
    # A rare gene can be constant on a half, or copy another. A trace of independent noise makes
    # the first kind a gene without edges, and keeps the second from fitting perfectly.
    gram = crossed(values) + np.diag(1e-6 * len(values) * spread)
    return Moments(gram, len(values), basis.shape[1])
