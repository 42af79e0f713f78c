"""Compare the fits before and after de-correlation, and choose the cell network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netdag.numerics.cells.moments import Moments
from netdag.numerics.learners.learned import Learned
from netdag.steps.compare.likelihood_ratio import compare_fits
from netdag.steps.decorrelate.step import RAW
from netdag.steps.dependence.step import Dependence
from netdag.util import notes


@dataclass(frozen=True)
class Comparison:
    """A row per learner and cell network, and the name of the network with the lowest BIC."""

    rows: list[dict[str, Any]]
    chosen: str


def compare_networks(
    dependences: Mapping[str, Dependence],
    moments: Mapping[str, Moments],
    learned: Mapping[str, Mapping[str, Learned]],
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
    return Comparison([row | {"chosen": row["cell_network"] == chosen} for row in rows], chosen)
