"""Test the control guides as if they were perturbations, as sceptre does (Barry et al. 2024)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from netdag.analyses.screens.differences import Differences, Estimates
from netdag.inputs.guides.design import Screen
from netdag.inputs.guides.screen import FEWEST_CELLS
from netdag.numerics.cells.pair_tests import q_values_of
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.limits import FDR

LEVEL = 0.01
TOO_MANY, BY_CHANCE = 1.5, 0.001
"""The tests under LEVEL must be so many times their due, and that as unlikely, to be corrected."""

_MOST_WIDENING, _POINTS = 30.0, 120


def calibrated(found: Differences, screen: Screen) -> tuple[Differences, dict[str, Any] | None]:
    """Widen all errors until the control guides have their due share of small p-values."""
    is_control = np.array(screen.guides.targets) == ""
    is_usable = np.isfinite(found.deviations.errors[:, 0]) & (
        screen.guides.members.sum(axis=0) >= FEWEST_CELLS
    )
    if not found.is_tested.any() or len(rows := np.flatnonzero(is_control & is_usable)) < 2:
        notes.decide(
            "The tests were not checked on control guides, which takes two or more under names of "
            "their own. A column of guides, and not of genes, would allow that."
        )
        return found, None
    before = after = found.deviations.among(rows)
    n_tests, n_small, factor = before.values.size, int((before.p_values < LEVEL).sum()), 1.0
    if (
        n_small > TOO_MANY * LEVEL * n_tests
        and special.bdtrc(n_small - 1, n_tests, LEVEL) < BY_CHANCE
    ):
        after = before.widened(factor := _widening(before))
        found = replace(
            found,
            effects=found.effects.widened(factor),
            deviations=found.deviations.widened(factor),
        )
        notes.warn(
            f"Tested like perturbations, the control guides had p < {LEVEL} in "
            f"{n_small / n_tests:.1%} of {n_tests:,} tests. So all errors were widened "
            f"{factor:.2f} times. If guides follow clones, donors or batches, name those in "
            "`blocks` or `covariates`."
        )
    if n_called := int((q_values_of(after.p_values) < FDR).sum()):
        notes.warn(
            f"The {len(rows):,} control guides get {n_called:,} calls at q < {FDR}, where "
            "there should be none. A guide may have an off-target effect, or the q-values may be "
            "too small."
        )
    else:
        notes.decide(f"None of the {len(rows):,} control guides gets a call at q < {FDR}.")
    ranks = np.unique(np.geomspace(1, n_tests, _POINTS).astype(int))
    return found, {
        "n_guides": len(rows),
        "n_tests": n_tests,
        "n_called": n_called,
        "widening": round(factor, 3),
        "expected": _minus_logs((ranks - 0.5) / n_tests),
        "before": _minus_logs(np.sort(before.p_values, axis=None)[ranks - 1]),
        "after": _minus_logs(np.sort(after.p_values, axis=None)[ranks - 1]),
    }


def _widening(controls: Estimates) -> float:
    low, high = 1.0, _MOST_WIDENING
    while high > 1.005 * low:
        middle = (low * high) ** 0.5
        is_enough = np.mean(controls.widened(middle).p_values < LEVEL) <= LEVEL
        low, high = (low, middle) if is_enough else (middle, high)
    return high


def _minus_logs(p_values: Floats) -> list[float]:
    return (-np.log10(np.maximum(p_values, 1e-300))).round(3).tolist()
