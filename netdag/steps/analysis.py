"""The steps from the cell network to the resamples, run one after another in memory."""

from dataclasses import dataclass
from functools import cached_property

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.learned import Learned
from netdag.settings.model import Settings
from netdag.steps.cell_network.step import CellNetworks
from netdag.steps.compare.step import Comparison, compare_networks
from netdag.steps.decorrelate.step import gather_moments
from netdag.steps.dependence.step import Dependence, estimate_dependence
from netdag.steps.learn.step import learn_networks
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.resample.step import Refits, resample_networks
from netdag.steps.resample.votes import Votes, tally


@dataclass(frozen=True)
class Analysis:
    """What those steps made. `learned` is keyed by learner, then as `moments` is."""

    prepared: Prepared
    prior: Prior | None
    cell_networks: CellNetworks
    dependences: dict[str, Dependence]
    moments: dict[str, Moments]
    learned: dict[str, dict[str, Learned]]
    comparison: Comparison
    resampled: list[Refits | None]

    @property
    def dependence(self) -> Dependence:
        """The fit on the chosen cell network."""
        return self.dependences[self.comparison.chosen]

    @property
    def knowledge(self) -> Prior:
        return self.prior or Prior.none(len(self.prepared.genes))

    @cached_property
    def refits(self) -> Votes | None:
        votes = [refits.votes for refits in self.resampled if refits]
        return tally(votes) if votes else None

    def networks(self, moments: str) -> dict[str, Learned]:
        """Each learner's network on one entry of `moments`."""
        return {learner: networks[moments] for learner, networks in self.learned.items()}


def analyse(
    prepared: Prepared, prior: Prior | None, cell_networks: CellNetworks, settings: Settings
) -> Analysis:
    dependences = {
        name: estimate_dependence(prepared, cell_networks, name, prior, settings)
        for name in cell_networks.networks
    }
    moments = gather_moments(prepared, dependences)
    learners = settings.active_learners
    learned = {name: learn_networks(name, moments, prior, settings) for name in learners}
    comparison = compare_networks(dependences, moments, learned, settings)
    chosen, numbers = dependences[comparison.chosen], range(settings.resamples)
    resampled = [
        resample_networks(
            name, numbers, prepared, chosen, comparison, prior, settings, settings.seed
        )
        for name in learners
        if numbers
    ]
    return Analysis(
        prepared, prior, cell_networks, dependences, moments, learned, comparison, resampled
    )
