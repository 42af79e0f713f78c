"""Each guide beside the others of its target."""

import numpy as np
import pandas as pd

from netdag.analyses.screens.differences import Differences
from netdag.inputs.guides.design import Screen
from netdag.inputs.guides.screen import FEWEST_CELLS
from netdag.util.arrays import Bools, Floats, Ints

CLEAR, UNCLEAR = 3.0, 2.0
"""In standard errors. An effect rests on a guide that clearly differs from its sisters, if they
alone leave it unclear."""
RESPONDS = 4.0
"""By so many standard errors the sisters must move a gene, for it to count in the agreement."""


def compare_guides(
    found: Differences, is_called: Bools, scales: Floats, screen: Screen, genes: list[str]
) -> tuple[pd.DataFrame, Ints]:
    """The table of guides; and for each effect the guide that it rests on, or -1.

    `scales` turn the differences into changes of true expression.
    """
    guides, effects = screen.guides, found.effects
    sizes, rests_on = guides.members.sum(axis=0), np.full(is_called.shape, -1, np.int64)
    on_target, error, agreement = np.full((3, len(sizes)), np.nan)
    n_alone, clearest = np.zeros(len(sizes), np.int64), np.zeros(is_called.shape, np.float32)
    rows, places = (pd.Index(names).get_indexer(guides.targets) for names in (screen.names, genes))
    for guide in np.flatnonzero((rows >= 0) & (sizes >= FEWEST_CELLS)):
        row, gene, pull = rows[guide], places[guide], found.pulls[rows[guide], guide]
        deviation, unsure = found.deviations.values[guide], found.deviations.errors[guide]
        own, own_error = effects.values[row], effects.errors[row]
        if np.isfinite(unsure[0]):
            sisters, sisters_error = own - pull * deviation, np.hypot(own_error, pull * unsure)
            own, own_error = sisters + deviation, np.hypot(own_error, (1 - pull) * unsure)
            if (moved := np.abs(sisters) > RESPONDS * sisters_error).any():
                weights = (sisters / sisters_error**2)[moved]
                agreement[guide] = weights @ own[moved] / (weights @ sisters[moved])
            way = np.sign(effects.values[row])
            lead = way * deviation / unsure
            alone = is_called[row] & (lead > np.maximum(clearest[row], CLEAR))
            alone &= way * sisters < UNCLEAR * sisters_error
            rests_on[row, alone], clearest[row, alone] = guide, lead[alone]
        if gene >= 0:
            on_target[guide], error[guide] = (
                one[gene] * scales[row, gene] for one in (own, own_error)
            )
    np.add.at(n_alone, rests_on[rests_on >= 0], 1)
    table = pd.DataFrame(
        {
            "guide": guides.names,
            "target": [target or "control" for target in guides.targets],
            "n_cells": sizes.astype(np.int64),
            "on_target_effect": on_target,
            "standard_error": error,
            "agreement": agreement,
            "n_effects_alone": n_alone,
        }
    )
    return table.sort_values(["target", "guide"], ignore_index=True), rests_on
