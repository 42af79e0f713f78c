"""Compare the fits before and after de-correlation, and choose the cell network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netdag.numerics.cells.moments import Moments
from netdag.numerics.learners.defaults import extended_bic
from netdag.numerics.learners.fit import weights_and_cost
from netdag.numerics.learners.learned import Learned
from netdag.settings.base import Preset
from netdag.steps.compare.likelihood_ratio import compare_fits
from netdag.steps.decorrelate.step import RAW
from netdag.steps.dependence.step import Dependence
from netdag.util import notes
from netdag.util.arrays import Graph

CLOSE = 0.02
"""A learner votes if it falls short of the best by at most this share of what the edges cost."""


@dataclass(frozen=True)
class Comparison:
    """A row per learner and cell network, the network with the lowest BIC, and who votes.

    `voters` are the learners that shape the consensus, the best fitting first.
    """

    rows: list[dict[str, Any]]
    chosen: str
    voters: list[str]


def compare_networks(
    dependences: Mapping[str, Dependence],
    moments: Mapping[str, Moments],
    learned: Mapping[str, Mapping[str, Learned]],
    settings: Preset,
) -> Comparison:
    rows: list[dict[str, Any]] = [
        {"learner": learner, "cell_network": name, "n_blocks": len(dependence.network.sizes)}
        | compare_fits(
            (networks[RAW].dag, moments[RAW]),
            (networks[name].dag, moments[name]),
            dependence.fit.precision.n_links,
            dependence.fit.n_parameters,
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
    dags = {learner: networks[chosen].dag for learner, networks in learned.items()}
    voters = list(dags) if settings.preset == "paper" else _voters(dags, moments[chosen])
    rows = [row | {"chosen": row["cell_network"] == chosen} for row in rows]
    return Comparison(rows, chosen, voters)


def _voters(dags: Mapping[str, Graph], moments: Moments) -> list[str]:
    """A learner that fits clearly worse than the best would only outvote it."""
    if len(dags) == 1:
        return list(dags)
    edge_cost = extended_bic((moments.latent or moments).n_samples, len(moments.gram))
    costs = {
        learner: weights_and_cost(moments, dag)[1] + edge_cost * int(dag.sum())
        for learner, dag in dags.items()
    }
    best, *others = sorted(costs, key=lambda learner: round(costs[learner], 6))
    bar = costs[best] + CLOSE * edge_cost * int(dags[best].sum()) + 1e-6
    voters = [best, *(learner for learner in others if costs[learner] <= bar)]
    if outvoted := [learner for learner in dags if learner not in voters]:
        notes.decide(
            f"The consensus and its confidence rest on {' and '.join(voters)}. The network of "
            f"{' and that of '.join(outvoted)} fits the cells clearly worse, by the extended BIC."
        )
    return voters
