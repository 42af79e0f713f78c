"""Test each group against the reference, with the donors as the replicates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netdag.analyses.conditions.contrast import Contrast, contrast
from netdag.analyses.conditions.edges import candidates, contrast_weights
from netdag.analyses.conditions.groups import GroupNetwork, reference_of
from netdag.analyses.conditions.pseudobulk import MOST_BLOCKS, Pair, pair_of
from netdag.analyses.regulons.activity import Activity
from netdag.settings.model import Settings
from netdag.steps.consensus.step import Combined
from netdag.steps.measure.measured import Measured, Programs
from netdag.steps.prepare.prepared import Prepared
from netdag.util import notes
from netdag.util.errors import some
from netdag.util.limits import FDR

MOST_WITH_DONORS = 200
POWER = 0.8
"""The customary chance of seeing a difference, for which its size is told."""
_COLUMNS = "kind name group reference difference standard_error q_value n_replicates detectable"


@dataclass(frozen=True)
class Compared:
    """The tables `differences` and `donor_values`, and what a reader must know of the test."""

    differences: pd.DataFrame
    donor_values: pd.DataFrame
    scope: str


def compare_groups(
    measured: Measured,
    combined: Combined,
    activity: Activity | None,
    programs: Programs | None,
    groups: Sequence[GroupNetwork],
    settings: Settings,
) -> Compared | None:
    prepared = measured.prepared
    if prepared.groups is None or len(groups) < 2:
        return None
    labels = prepared.groups.names
    reference = reference_of([group.name for group in groups], prepared.groups, settings)
    edges = candidates(combined.edges, [group.edges for group in groups])
    tables, by_unit, is_tiled = [], [], False
    for group in (one.name for one in groups if one.name != reference):
        pair = pair_of(prepared, labels.index(group), labels.index(reference), settings)
        is_tiled |= pair.is_tiled
        for table, found in _tests(measured, pair, edges, activity, programs, settings.seed):
            if not prepared.replicates and not pair.is_tiled:
                table["n_replicates"] = len(pair.cells)
            elif (n_donors := len(np.unique(pair.blocks))) > MOST_BLOCKS:
                table["n_replicates"] = n_donors
            tables.append(table.assign(group=group, reference=reference))
            by_unit += [(pair, values) for values in found.adjusted.T]
    if not tables:
        notes.decide("The groups were not compared: there is no edge, regulon or program.")
        return None
    table = _with_q_values(pd.concat(tables, ignore_index=True), prepared)
    table = table.sort_values(["q_value", "p_value"], kind="stable")
    donors = [
        _donor_values(prepared, row, *by_unit[row.Index])
        for row in table.head(MOST_WITH_DONORS).itertuples()
    ]
    table = table[[*_COLUMNS.split(), "source", "target"]].reset_index(drop=True)
    return Compared(table, pd.concat(donors, ignore_index=True), _scope(table, prepared, is_tiled))


def _tests(
    measured: Measured,
    pair: Pair,
    edges: pd.DataFrame,
    activity: Activity | None,
    programs: Programs | None,
    seed: int,
) -> list[tuple[pd.DataFrame, Contrast]]:
    tests = []
    if len(edges):
        forward, turned = contrast_weights(measured, pair, edges, seed)
        table = _tested("edge", list(edges["source"] + ">" + edges["target"]), forward)
        table[["source", "target", "is_pooled"]] = edges[["source", "target", "is_pooled"]]
        # Read the wrong way round, a weight changes whenever its neighbours do.
        doubt = np.where(edges["directed"], 0, turned.p_values)
        tests.append((table.assign(p_value=np.maximum(table["p_value"], doubt)), forward))
    for kind, scored in {"regulon": activity, "program": programs}.items():
        if scored and scored.names and scored.even is not None:
            found = contrast(pair.units, [(scored.even[pair.cells].astype(float), None)])
            tests.append((_tested(kind, scored.names, found), found))
    return tests


def _tested(kind: str, names: list[str], found: Contrast) -> pd.DataFrame:
    table = pd.DataFrame({"kind": kind, "name": names, "difference": found.differences})
    table = table.assign(standard_error=found.errors, p_value=found.p_values, is_pooled=True)
    return table.assign(
        freedom=found.freedom, n_replicates=found.n_replicates, source="", target=""
    )


def _with_q_values(table: pd.DataFrame, prepared: Prepared) -> pd.DataFrame:
    """Benjamini and Hochberg's, weighted so that a few programs count as much as many edges.

    An edge that only a group's network has was picked from all pairs, and pays for that choice.
    """
    from scipy import stats

    tested = table[table["p_value"].notna()]
    shares = 1 / tested.groupby("kind")["kind"].transform("size") / tested["kind"].nunique()
    n_pairs = len(prepared.genes) * (len(prepared.all_genes) - (len(prepared.genes) + 1) / 2)
    n_edges = (tested["kind"] == "edge").sum() / table["group"].nunique()
    shares *= np.where(tested["is_pooled"], 1, min(n_edges / n_pairs, 1))
    weighted = (tested["p_value"] / shares / len(tested)).clip(upper=1)
    q_values = pd.Series(
        stats.false_discovery_control(weighted) if len(tested) else [], tested.index
    )
    needed = -special.stdtrit(tested["freedom"], FDR * shares / 2)
    needed += special.stdtrit(tested["freedom"], POWER)
    return table.assign(q_value=q_values, detectable=needed * tested["standard_error"])


def _donor_values(prepared: Prepared, row: Any, pair: Pair, values: np.ndarray) -> pd.DataFrame:
    """Where units are no donors, each group gets its mean."""
    units, donors = pair.units, prepared.replicates
    table = pd.DataFrame({"of": np.where(units.treated, row.group, row.reference), "donor": ""})
    table["n_cells"], table["value"] = units.sizes, values * units.sizes
    if donors and len(np.unique(pair.blocks)) <= MOST_BLOCKS:
        table["donor"] = np.array(donors.names)[units.blocks]
    table = table.dropna().groupby(["of", "donor"], as_index=False).sum()
    table["value"] /= table["n_cells"]
    return table.assign(kind=row.kind, name=row.name, group=row.group)[
        ["kind", "name", "group", "of", "donor", "n_cells", "value"]
    ]


def _scope(table: pd.DataFrame, prepared: Prepared, is_tiled: bool) -> str:
    """Also logged, since it limits every call."""
    if prepared.counts is None and prepared.scale.kind != "as-is":
        notes.warn("Without UMI counts, a difference in depth can pass for one between the groups.")
    is_tested = table.groupby("group")["q_value"].count() > 0
    if not is_tested.all():
        notes.warn(
            scope := f"No test is possible for {some(is_tested.index[~is_tested])}, so those "
            f"differences have no q-values. It takes two {'tiles' if is_tiled else 'donors'} in "
            "the group and in the reference, and more than the covariates use up. One sample that "
            "bridges two batches is too few."
        )
        if not is_tested.any():
            return scope
    if not prepared.replicates:
        units = "Cells"
        if is_tiled:
            units = "The groups lie in patches, whose cells are not independent. Large tiles"
        notes.warn(
            scope := f"{units} are the units of the test of groups, so a difference holds for "
            "these samples only. To learn what holds in general, name the donors in `blocks`."
        )
        return scope
    sizes = table.groupby("kind")["detectable"].median().dropna()
    notes.decide(
        scope := f"{table['n_replicates'].max():,} donors are the replicates. A lone difference "
        f"would be seen {POWER:.0%} of the time if it were "
        f"{', '.join(f'{size:.2g} for a typical {kind}' for kind, size in sizes.items())}."
    )
    return scope
