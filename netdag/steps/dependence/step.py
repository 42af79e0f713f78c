"""Estimate and test the dependence along one cell network."""

from contextlib import nullcontext
from dataclasses import dataclass

from netdag.numerics.cells.moments import remove_covariates
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.graphs.prior import Prior
from netdag.settings.analysis import DependenceSettings
from netdag.settings.paper import PaperSettings
from netdag.steps.cell_network.step import CellNetworks
from netdag.steps.dependence.fit import DependenceFit
from netdag.steps.prepare.prepared import Prepared
from netdag.util import notes


@dataclass(frozen=True)
class Dependence:
    """The fit on one network. `origin` is that of `CellNetworks`."""

    network: CellNetwork
    origin: str
    fit: DependenceFit
    p_value: float


def estimate_dependence(
    prepared: Prepared,
    candidates: CellNetworks,
    name: str,
    prior: Prior | None,
    settings: DependenceSettings,
) -> Dependence:
    """Fit Θ on the cell network called `name`. Of the prior, only the order is used."""
    from netdag.steps.dependence.permutation import dependence_test

    network = candidates.networks[name]
    with notes.about(f"Cell network {name}") if len(candidates.networks) > 1 else nullcontext():
        fit = _fit(prepared, network, candidates.origin != "given", prior, settings)
        p_value = dependence_test(
            prepared.expression, prepared.design, network, prepared.strata, settings.seed
        )
    return Dependence(network, candidates.origin, fit, p_value)


def _fit(
    prepared: Prepared,
    network: CellNetwork,
    clustered: bool,
    prior: Prior | None,
    settings: DependenceSettings,
) -> DependenceFit:
    order = prior.order if prior else None
    if settings.preset == "paper":
        from netdag.steps.dependence.paper.estimate import estimate as published

        centred = remove_covariates(prepared.expression, prepared.design)
        options = settings.model_dump(include=set(PaperSettings.model_fields))
        return published(centred, network, order, settings.seed, **options)

    from netdag.steps.dependence.mixture.estimate import estimate

    return estimate(
        prepared.expression,
        prepared.design,
        network,
        prepared.background,
        order,
        settings.seed,
        clustered,
    )
