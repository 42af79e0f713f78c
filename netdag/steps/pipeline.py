"""The steps from the cell network to the chunks of other genes, run one after another in memory."""

from dataclasses import dataclass

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.graphs.votes import Votes
from netdag.numerics.learners.learned import Learned
from netdag.settings.model import Settings
from netdag.steps.cell_network.step import CellNetworks
from netdag.steps.compare.step import Comparison, compare_networks
from netdag.steps.consensus.subsampling import Subsamples, resample_networks
from netdag.steps.decorrelate.step import Decorrelated, decorrelate_cells
from netdag.steps.dependence.step import Dependence, estimate_dependence
from netdag.steps.learn.cross_validation import CrossValidation, corrected, cross_validate
from netdag.steps.learn.leaves.step import Chunk, fit_chunks
from netdag.steps.learn.step import learn_networks
from netdag.steps.prepare.prepared import Prepared
from netdag.util.limits import LEAF_JOBS
from netdag.util.parallel import in_parallel


@dataclass(frozen=True)
class Stages:
    """What those steps made. `learned` is keyed by learner, then as `moments` is."""

    prepared: Prepared
    prior: Prior | None
    cell_networks: CellNetworks
    dependences: dict[str, Dependence]
    moments: dict[str, Moments]
    decorrelated: dict[str, Decorrelated]
    validation: CrossValidation | None
    learned: dict[str, dict[str, Learned]]
    comparison: Comparison
    resampled: Subsamples | None
    chunks: list[Chunk]

    @property
    def dependence(self) -> Dependence:
        """The fit on the chosen cell network."""
        return self.dependences[self.comparison.chosen]

    @property
    def chosen_moments(self) -> Moments:
        """Those on the chosen cell network, with the chosen correction for noise."""
        return corrected(self.moments, self.validation)[self.comparison.chosen]

    @property
    def knowledge(self) -> Prior:
        return self.prior or Prior.none(len(self.prepared.genes))

    @property
    def refits(self) -> Votes | None:
        return self.resampled.votes if self.resampled else None

    def networks(self, moments: str) -> dict[str, Learned]:
        """Each learner's network on one entry of `moments`."""
        return {learner: networks[moments] for learner, networks in self.learned.items()}


def run_stages(
    prepared: Prepared,
    prior: Prior | None,
    cell_networks: CellNetworks,
    settings: Settings,
    validation: CrossValidation | None = None,
) -> Stages:
    """A group takes the `holdout` of all cells, so that all networks allow for noise alike."""
    dependences = {
        name: estimate_dependence(prepared, cell_networks, name, prior, settings)
        for name in cell_networks.networks
    }
    moments, decorrelated = decorrelate_cells(prepared, dependences)
    learners, first = settings.active_learners, next(iter(dependences.values()))
    if settings.holds_out:
        validation = validation or cross_validate(prepared, first, prior, settings)
    if prior and prior.likely is not None and prior.trust is None:
        from netdag.steps.learn.trust import weigh_prior

        prior = weigh_prior(prepared, first, validation, prior, settings)
    networks = in_parallel(
        lambda name: learn_networks(name, moments, validation, prior, settings), learners
    )
    learned = dict(zip(learners, networks, strict=True))
    comparison = compare_networks(dependences, moments, learned, settings)
    chosen, resampled = dependences[comparison.chosen], None
    if pairs := settings.pairs_of_halves:
        resampled = resample_networks(
            pairs, prepared, chosen, validation, comparison, prior, settings
        )
    chunks = [
        chunk
        for job in range(LEAF_JOBS if settings.has_leaves else 0)
        if prior
        for chunk in fit_chunks(job, prepared, chosen, validation, prior, settings)
    ]
    before_learning = prepared, prior, cell_networks, dependences, moments, decorrelated, validation
    return Stages(*before_learning, learned, comparison, resampled, chunks)
