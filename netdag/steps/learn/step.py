"""Run one learner, before de-correlation and after each."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from statistics import NormalDist
from typing import Any

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.defaults import extended_bic
from netdag.numerics.learners.learned import Learned
from netdag.numerics.learners.problem import Problem
from netdag.settings.base import StepSettings
from netdag.settings.learners import LEARNERS, MODULES
from netdag.steps.decorrelate.step import RAW
from netdag.steps.learn.cross_validation import CrossValidation, corrected
from netdag.util import notes
from netdag.util.limits import MAX_PARENTS


def learn_networks(
    learner: str,
    moments: Mapping[str, Moments],
    validation: CrossValidation | None,
    prior: Prior | None,
    settings: StepSettings,
) -> dict[str, Learned]:
    """One network for each entry of `moments`, with its `fit`."""
    from netdag.numerics.learners.fit import LARGEST_EXACT, fit_dag

    networks, found = dict[str, Learned](), dict[str, notes.Notes]()
    for name, data in corrected(moments, validation).items():
        if RAW in networks and np.array_equal(data.gram, moments[RAW].gram):
            networks[name], found[name] = networks[RAW], found[RAW]
            continue
        with notes.collect(quiet=True) as found[name]:
            learned = run_learner(learner, Problem.of(data, prior), settings)
        networks[name] = replace(learned, fit=fit_dag(data, learned.dag, rough=learned.fit))
    _report(found)
    if data.latent and data.correction and len(data.gram) > LARGEST_EXACT:
        notes.warn(
            f"With over {LARGEST_EXACT:,} genes and perturbations, each edge was tested beside its "
            "target's other regulators only, and not in the whole network. In simulation that "
            "lets more false edges in. For the exact test, name fewer `genes`."
        )
    return networks


def run_learner(
    learner: str, problem: Problem, settings: StepSettings, doublings: int | None = None
) -> Learned:
    """The learner itself knows only Gaussian values and hard rules. The rest is added around it."""
    from netdag.numerics.learners import likely, mediation, noisy

    options = {
        name.removeprefix(f"{learner}_"): getattr(settings, name)
        for name in LEARNERS[learner].model_fields
    }
    module = import_module(f"netdag.numerics.learners.{MODULES.get(learner, learner)}")
    problem = replace(problem, moments=problem.moments.searched)
    search, latent = partial(module.learn, **options), problem.moments.latent
    cost = _edge_cost((latent or problem).n_samples, problem.n_genes, options)
    most = problem.parent_limit(options.get("max_parents", MAX_PARENTS))
    learned = first = (
        noisy.through_noise(problem, search, cost, most, doublings) if latent else search(problem)
    )
    if problem.prior.is_cause is not None:
        learned = mediation.without_stand_ins(learned, problem)
    if problem.prior.trust:
        learned = likely.with_likely_edges(learned, problem, cost, most)
    return replace(learned, doublings=first.doublings)


def _edge_cost(n_samples: int, n_genes: int, options: Mapping[str, Any]) -> float:
    """The learner's own threshold if the user set one, as a test statistic."""
    if options.get("penalty"):
        return options["penalty"] * math.log(n_samples)
    if options.get("alpha"):
        return NormalDist().inv_cdf(options["alpha"] / 2) ** 2
    return extended_bic(n_samples, n_genes)


def _report(found: Mapping[str, notes.Notes]) -> None:
    """Say once what holds for all fits, and name the fit where it does not.

    The fit before de-correlation is only for comparison, so its own troubles need no warning.
    """
    for name, made in found.items():
        fit = "Before de-correlation" if name == RAW else "After de-correlation"
        fit += f" ({name})" if name != RAW and len(found) > 2 else ""
        for message in made.decisions:
            common = all(message in other.decisions for other in found.values())
            notes.decide(message if common else f"{fit}: {message}")
        for message in made.warnings:
            common = all(message in other.warnings for other in found.values())
            say = notes.decide if name == RAW and not common else notes.warn
            say(message if common else f"{fit}: {message}")
