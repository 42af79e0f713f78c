"""Score all allowed pairs, and cut the regulons from them."""

from dataclasses import dataclass

import pandas as pd

from netdag.analyses.regulons.members import regulons_of
from netdag.settings.data import RegulatorSettings
from netdag.steps.consensus.pairs import Pairs, score_pairs
from netdag.steps.consensus.step import Combined
from netdag.steps.pipeline import Stages


@dataclass(frozen=True)
class Ranked:
    """There are `regulons` only if the run names regulators. `alike` has groups of those."""

    pairs: Pairs
    regulons: pd.DataFrame | None
    alike: list[list[str]]


def rank_pairs(stages: Stages, combined: Combined, settings: RegulatorSettings) -> Ranked:
    pairs = score_pairs(stages, combined)
    if settings.regulators is None:
        return Ranked(pairs, None, [])
    return Ranked(pairs, *regulons_of(pairs, combined.edges))
