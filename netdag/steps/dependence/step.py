"""Estimate and test the dependence along one cell network."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from netdag.numerics.cells.halves import FEWEST_BLOCKS, resampling_units
from netdag.numerics.cells.moments import remove_covariates
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import CellPrecision, without_levels
from netdag.numerics.cells.rows import Rows
from netdag.numerics.cells.tall import sums_of_squares
from netdag.numerics.counts.measurement import Measurement
from netdag.numerics.graphs.prior import Prior
from netdag.settings.analysis import DependenceSettings
from netdag.settings.paper import PaperSettings
from netdag.steps.cell_network.step import CellNetworks
from netdag.steps.decorrelate.check import gains_by_split
from netdag.steps.dependence.fit import DependenceFit
from netdag.steps.dependence.levels import shared_levels
from netdag.steps.measure.rows import rows_of
from netdag.steps.prepare.prepared import Prepared
from netdag.util import notes
from netdag.util.arrays import Floats, Ints


@dataclass(frozen=True)
class Dependence:
    """The fit on one network. `origin` is that of `CellNetworks`.

    The fit describes the analysed values. `latent` is Θ of the true expression behind counts.
    `gains` are those of the check on held-out cells, by which the fit may have been `undone`.
    """

    network: CellNetwork
    origin: str
    fit: DependenceFit
    p_value: float
    latent: CellPrecision | None
    gains: list[float]
    undone: bool

    def rows(self, prepared: Prepared, like: Measurement | None = None) -> Rows:
        return rows_of(prepared, self.fit.precision, self.latent, like)

    def units(self, fewest: int = FEWEST_BLOCKS) -> Ints | None:
        """What stays whole when the cells are halved, or None if the blocks cannot.

        Clusters of cells that proved independent are no units of sampling, so they do not.
        """
        if self.origin != "given" and self.fit.precision.is_identity:
            return np.arange(len(self.network.labels))
        return resampling_units(self.network, fewest)


def estimate_dependence(
    prepared: Prepared,
    candidates: CellNetworks,
    name: str,
    prior: Prior | None,
    settings: DependenceSettings,
) -> Dependence:
    """Fit Θ on the cell network called `name`. Of the prior, only the order is used."""
    from netdag.steps.dependence.permutation import dependence_test

    network, values = candidates.networks[name], prepared.unperturbed(prepared.analysed)
    with notes.about(f"Cell network {name}") if len(candidates.networks) > 1 else nullcontext():
        with notes.collect(quiet=True) as of_fit:
            fit = _fit(values, prepared, network, candidates.origin != "given", prior, settings)
        latent, gains = None, []
        if prepared.measurement is not None:
            from netdag.steps.dependence.latent import true_precision

            latent = true_precision(fit, prepared.measurement.noise, network)
        if fit.n_parameters > (fit.precision.levels is not None):
            circular = candidates.origin in ("targets", "neighbours")
            gains = gains_by_split(
                prepared, network, fit.precision, latent, circular, settings.seed
            )
        if undone := bool(gains and np.mean(gains) < 0 and settings.preset != "paper"):
            fit, latent = _undone(fit), latent and latent.only_levels()
        else:
            notes.repeat(of_fit)
        p_value = dependence_test(values, prepared.design, network, prepared.strata, settings.seed)
    if candidates.origin == "targets" and not fit.precision.is_identity:
        notes.warn(
            "For lack of background genes, cells were clustered on the target genes. Those of a "
            "block then look alike even if they are independent, so de-correlation may have gone "
            "too far. Give a file with all genes, or name donors or clones in `blocks`."
        )
    return Dependence(network, candidates.origin, fit, p_value, latent, gains, undone)


def _undone(fit: DependenceFit) -> DependenceFit:
    from netdag.steps.dependence.mixture.estimate import NO_MIXTURE

    has_levels = fit.precision.levels is not None
    notes.decide(
        "The cells are treated as independent"
        + (", but for the level that each large block shares" if has_levels else "")
        + ". De-correlation was tried and undone: with it, the genes' correlations in held-out "
        "blocks were predicted worse."
    )
    return replace(
        fit,
        precision=fit.precision.only_levels(),
        n_parameters=float(has_levels),
        converged=True,
        details=fit.details | NO_MIXTURE,
    )


def _fit(
    values: Floats,
    prepared: Prepared,
    network: CellNetwork,
    clustered: bool,
    prior: Prior | None,
    settings: DependenceSettings,
) -> DependenceFit:
    order = prior.among(np.arange(values.shape[1])).order if prior else None
    if network.n_links == 0 and not clustered:
        variances = sums_of_squares(remove_covariates(values, prepared.design)) / len(values)
        no_edges = np.zeros((len(variances),) * 2)
        return DependenceFit(CellPrecision.identity(len(values)), no_edges, variances, 0.0, True)
    if settings.preset == "paper":
        from netdag.steps.dependence.paper.estimate import estimate as published

        centred = remove_covariates(values, prepared.design)
        options = settings.model_dump(include=set(PaperSettings.model_fields))
        return published(centred, network, order, settings.seed, **options)

    from netdag.steps.dependence.mixture.estimate import estimate

    design, variance = prepared.design, 0.0
    if network.pieces is not None:
        levels, variance = shared_levels(values, design, network)
        clustered = bool(np.mean(levels >= 0) > 0.5)
        network = CellNetwork(network.pieces)
    if variance:
        notes.decide(
            f"The cells of each large block share a level, with {variance / (1 + variance):.1%} of "
            "a gene's variance on average. It was removed."
        )
        values = without_levels(values, levels)
        design = np.column_stack([np.ones(len(values)), without_levels(design, levels)])
    with notes.about("Within the large blocks") if variance else nullcontext():
        fit = estimate(
            values, design, network, prepared.background, order, settings.seed, clustered
        )
    if not variance:
        return fit
    precision = replace(fit.precision, levels=levels, level_variance=variance)
    return replace(fit, precision=precision, n_parameters=fit.n_parameters + 1)
