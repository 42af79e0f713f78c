"""Compare the fits before and after de-correlation, and choose the cell network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netdag.numerics.cells.moments import Moments
from netdag.numerics.learners.defaults import extended_bic
from netdag.numerics.learners.learned import Learned
from netdag.settings.base import Preset
from netdag.steps.compare.likelihood_ratio import compare_fits
from netdag.steps.decorrelate.step import RAW, Decorrelated
from netdag.util import notes


@dataclass(frozen=True)
class Comparison:
    """A row per learner and cell network, the network with the lowest BIC, and who votes.

    `voters` are the learners that shape the consensus: all in the paper's preset, else the best.
    `doublings` are those of their networks, which their refits reuse.
    """

    rows: list[dict[str, Any]]
    chosen: str
    voters: list[str]
    doublings: dict[str, int | None]


def compare_networks(
    decorrelated: Mapping[str, Decorrelated],
    moments: Mapping[str, Moments],
    learned: Mapping[str, Mapping[str, Learned]],
    settings: Preset,
) -> Comparison:
    dependences = {name: cells.dependence for name, cells in decorrelated.items()}
    rows: list[dict[str, Any]] = [
        {"learner": learner, "cell_network": name, "n_blocks": len(dependence.network.sizes)}
        | compare_fits(
            (networks[RAW].dag, moments[RAW]),
            (networks[name].dag, moments[name]),
            dependence.fit.precision.n_links,
            dependence.fit.n_parameters,
            len(dependence.fit.noise_variance),
        )
        for name, dependence in dependences.items()
        for learner, networks in learned.items()
    ]
    chosen = min(
        dependences,
        key=lambda name: sum(r["bic_decorrelated"] for r in rows if r["cell_network"] == name),
    )
    if len(dependences) > 1:
        notes.decide(f"Cell network {chosen} was chosen: its mean BIC over the learners is lowest.")
    candidates = {learner: networks[chosen] for learner, networks in learned.items()}
    voters = (
        list(candidates)
        if settings.preset == "paper"
        else [_best_fitting(candidates, moments[chosen])]
    )
    rows = [row | {"chosen": row["cell_network"] == chosen} for row in rows]
    return Comparison(rows, chosen, voters, {one: candidates[one].doublings for one in voters})


def _best_fitting(candidates: Mapping[str, Learned], moments: Moments) -> str:
    """The others would only outvote it, and a blend of two good networks fits worse than either."""
    if len(candidates) == 1:
        return next(iter(candidates))
    edge_cost = extended_bic((moments.latent or moments).n_samples, len(moments.gram))
    costs = {
        learner: round(network.fit.cost + edge_cost * int(network.dag.sum()), 4)
        for learner, network in candidates.items()
        if network.fit
    }
    best = min(costs, key=costs.__getitem__)
    notes.decide(
        f"The edges and their confidence are those of the learner `{best}`, whose network fits the "
        "cells best by the extended BIC. The column `learners` shows where the others agree."
    )
    return best
