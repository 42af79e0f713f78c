"""Stage: run one learner, before de-correlation and after each."""

from collections.abc import Mapping
from importlib import import_module

from netdag import notes
from netdag.arrays import Floats
from netdag.cells.decorrelate import Moments
from netdag.graphs.prior import Prior
from netdag.learn.learned import Learned
from netdag.settings.base import StageSettings
from netdag.settings.learners import LEARNERS
from netdag.stages.decorrelate import RAW


def learn_networks(
    learner: str, moments: Mapping[str, Moments], prior: Prior | None, settings: StageSettings
) -> dict[str, Learned]:
    """One network for each entry of `moments`."""
    networks, found = {}, {}
    for name, data in moments.items():
        with notes.collect(quiet=True) as found[name]:
            networks[name] = run_learner(learner, data.gram, data.n_samples, prior, settings)
    _report(found)
    return networks


def run_learner(
    learner: str, gram: Floats, n_samples: int, prior: Prior | None, settings: StageSettings
) -> Learned:
    options = {
        name.removeprefix(f"{learner}_"): getattr(settings, name)
        for name in LEARNERS[learner].model_fields
    }
    module = import_module(f"netdag.learn.{learner}")
    return module.learn(gram, n_samples, prior or Prior.none(len(gram)), **options)


def _report(found: Mapping[str, notes.Notes]) -> None:
    """Say once what holds for all fits, and name the fit where it does not."""
    for name, made in found.items():
        fit = "Before de-correlation" if name == RAW else "After de-correlation"
        fit += f" ({name})" if name != RAW and len(found) > 2 else ""
        for message in made.decisions:
            common = all(message in other.decisions for other in found.values())
            notes.decide(message if common else f"{fit}: {message}")
        for message in made.warnings:
            common = all(message in other.warnings for other in found.values())
            notes.warn(message if common else f"{fit}: {message}")
