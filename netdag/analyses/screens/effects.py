"""The tables of a screen: all effects, and how each perturbation fared."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdag.analyses.screens.responses import Responses
from netdag.analyses.screens.shrinkage import sharpened
from netdag.inputs.guides.design import Screen
from netdag.numerics.cells.pair_tests import q_values_of
from netdag.steps.consensus.step import Combined
from netdag.steps.prepare.prepared import Prepared
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.errors import some
from netdag.util.limits import FDR

LISTED = 0.2
"""The q-value under which a gene outside the network has a row in the table."""


@dataclass(frozen=True)
class Effects:
    """`sharpened` has the shape of the plain differences."""

    table: pd.DataFrame
    outcomes: pd.DataFrame
    sharpened: Floats


def estimate_effects(plain: Responses, prepared: Prepared, combined: Combined) -> Effects:
    screen, fit = prepared.screen, combined.consensus.network.fit
    assert screen is not None and fit is not None
    n_genes, inside = len(prepared.genes), plain.places_of(prepared.gene_columns)
    among_genes, acts = np.split(fit.coefficients.toarray()[:, :n_genes], [n_genes])
    by_network, direct = np.full((2, *plain.differences.shape), np.nan)
    by_network[:, inside] = np.linalg.solve((np.eye(n_genes) - among_genes).T, acts.T).T
    # An edge that only cancels a path through other genes is no direct effect.
    direct[:, inside] = (acts * plain.differences[:, inside] > 0) & (
        plain.p_values[:, inside] < FDR
    )
    own = screen.own_genes(plain.genes)
    is_own = own[:, None] == np.arange(len(plain.genes))
    effects = sharpened(plain.differences, plain.errors, by_network, is_own, direct == 1)

    rows = np.nonzero(~np.isnan(direct) | (plain.q_values < LISTED))
    errors = np.where(np.isnan(plain.q_values[rows]), np.nan, plain.errors[rows])
    table = pd.DataFrame(
        {
            "perturbation": np.array(screen.names, dtype=object)[rows[0]],
            "gene": np.array(plain.genes, dtype=object)[rows[1]],
            "effect": effects[rows],
            "difference": plain.differences[rows],
            "standard_error": errors,
            "q_value": plain.q_values[rows],
            "score": np.abs(effects[rows] / errors).round(8),
            "direct": pd.array(direct[rows], dtype="boolean"),
            "rests_on_guide": np.array([*screen.guides.names, ""], dtype=object)[
                plain.rests_on[rows]
            ],
        }
    )
    if n_alone := np.count_nonzero(plain.rests_on >= 0):
        notes.decide(
            f"{n_alone:,} of the {np.sum(plain.q_values < FDR):,} effects rest on one "
            "guide of several, and may be off-target. `rests_on_guide` names it."
        )
    table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    n_changed = np.sum((plain.q_values < FDR) & ~is_own, axis=1)
    return Effects(table, _outcomes(screen, own, plain, n_changed), effects)


def _outcomes(screen: Screen, own: Ints, plain: Responses, n_changed: Ints) -> pd.DataFrame:
    is_tested = ~np.isnan(plain.p_values[:, 0])

    def on_target(matrix: Floats) -> Floats:
        return np.where(own >= 0, matrix[np.arange(len(own)), own], np.nan)

    effects, moved = (
        on_target(plain.differences),
        q_values_of(on_target(plain.p_values)) < FDR,
    )
    ways = np.where(moved, np.where(effects < 0, "lowered", "raised"), "unchanged")
    # Among many true effects the q-values let some false ones through, so this test is its own.
    moves_any = plain.p_values.min(axis=1) * plain.p_values.shape[1] < FDR / 5
    table = pd.DataFrame(
        {
            "perturbation": screen.names,
            "n_cells": screen.members.sum(axis=0).astype(np.int64),
            "own_gene": np.where(own >= 0, np.where(is_tested, ways, "not tested"), "not measured"),
            "on_target_effect": effects,
            "standard_error": np.where(is_tested, on_target(plain.errors), np.nan),
            "n_other_genes": n_changed,
            "worked": moved | moves_any,
        }
    )
    n_lowered, n_raised = (np.sum(table["own_gene"] == way) for way in ("lowered", "raised"))
    notes.decide(
        f"Of the {np.sum(own >= 0):,} perturbations whose gene is measured, {n_lowered:,} lower "
        f"it, as a knock-out or knock-down does, and {n_raised:,} raise it, as activation does."
    )
    if len(idle := table.loc[~table["worked"] & is_tested, "perturbation"]):
        notes.warn(
            f"{len(idle):,} of the {len(table):,} perturbations show no sign of having worked, on "
            f"their own gene or on any other: {some(idle, 10)}."
        )
    return table
