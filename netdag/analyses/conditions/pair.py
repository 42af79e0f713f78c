"""One group beside the reference: their cells, and the units that these form."""

from dataclasses import dataclass

import numpy as np

from netdag.analyses.conditions.contrast import is_confounded
from netdag.analyses.conditions.units import Units
from netdag.settings.model import Settings
from netdag.steps.prepare.prepared import Prepared
from netdag.util import notes
from netdag.util.arrays import Bools, Ints
from netdag.util.errors import some

MOST_BLOCKS = 200
"""More blocks, or single cells, are pooled at random. That costs a test next to no power."""


@dataclass(frozen=True)
class Pair:
    """Of the `cells`: which are `treated`, their `types`, and their `blocks` (all 0 if none)."""

    cells: Ints
    treated: Bools
    types: Ints
    blocks: Ints
    units: Units


def pair_of(prepared: Prepared, group: int, reference: int, settings: Settings) -> Pair:
    assert prepared.groups is not None
    cells = np.flatnonzero(np.isin(prepared.groups.codes, [group, reference]))
    treated, types = prepared.groups.codes[cells] == group, prepared.cell_types.codes[cells]
    if settings.type_column == settings.group_by:
        types = np.zeros_like(types)
    blocks = prepared.replicates.codes[cells] if prepared.replicates else np.zeros_like(types)
    pooled = blocks if prepared.replicates else np.arange(len(cells))
    if len(np.unique(pooled)) > MOST_BLOCKS:
        random = np.random.default_rng(settings.seed)
        pooled = random.permutation(pooled.max() + 1)[pooled] % MOST_BLOCKS

    terms, own = np.array(prepared.terms), prepared.design[cells, : len(prepared.terms)]
    columns = {name: own[:, terms == name] for name in prepared.covariates}
    columns[settings.type_column or ""] = np.eye(types.max() + 1)[types]
    for name in (settings.group_by, settings.blocks):
        columns.pop(name or "?", None)

    def units_given(names: list[str]) -> Units:
        design = np.hstack([np.ones((len(cells), 1)), *(columns[name] for name in names)])
        return Units(pooled, treated, design)

    if is_confounded(units := units_given(needed := list(columns))):
        for name in columns:
            if is_confounded(units_given(fewer := [one for one in needed if one != name])):
                needed = fewer
        notes.warn(
            f"The group {prepared.groups.names[group]!r} cannot be compared with the reference: "
            f"{settings.group_by!r} coincides with {some(needed)}. Leave that out of `covariates` "
            "or `cell_type` to test the two together."
        )
    return Pair(cells, treated, types, blocks, units)
