"""One share of the leaves: their regulators, with confidence, and their associations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdag.settings.analysis import LeafSettings
from netdag.steps.dependence.step import Dependence
from netdag.steps.leaves.association import association
from netdag.steps.leaves.rows import Rows
from netdag.steps.leaves.selection import Selection
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.prepare.prior import read_knowledge
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.limits import LEAF_JOBS
from netdag.util.parallel import in_parallel
from netdag.util.progress import progress

_LEAVES_PER_STEP = 500


@dataclass(frozen=True)
class LeafFit:
    """Some genes, by their place among the regulators and then the leaves.

    `edges` has `source`, `target`, `weight`, `confidence` and `in_prior_network`, by such places.
    `correlations` and `scores` (regulators x genes) are those of `association`. `variance` and
    `reliability` describe the genes, and `trust` is the log odds ratio of `prior_network`.
    """

    places: Ints
    edges: pd.DataFrame
    correlations: Floats
    scores: Floats
    variance: Floats
    reliability: Floats
    trust: float


def fit_leaves(
    job: int, prepared: Prepared, dependence: Dependence, settings: LeafSettings
) -> list[LeafFit]:
    """The first job also gives the regulators' associations with each other."""
    regulators = Rows.of_regulators(prepared, dependence)
    fits = (
        [_described(np.arange(len(prepared.genes)), pd.DataFrame(), regulators, regulators, 0)]
        if job == 0
        else []
    )
    if prepared.leaves is None:
        return fits
    own = np.array_split(np.arange(len(prepared.leaves.genes)), LEAF_JOBS)[job]
    with notes.collect(quiet=True):
        knowledge = read_knowledge(prepared.input_genes, settings)
    selection = Selection(regulators, prepared, dependence, settings)

    def fit(start: int) -> LeafFit:
        chunk = own[start : start + _LEAVES_PER_STEP]
        leaves = Rows.of_leaves(chunk, prepared, dependence)
        edges, trust = selection.edges(leaves, columns[chunk], knowledge)
        places = len(prepared.genes) + chunk
        edges = edges.assign(target=places[edges["target"]])
        return _described(places, edges, regulators, leaves, trust)

    columns, starts = prepared.leaves.columns, list(range(0, len(own), _LEAVES_PER_STEP))
    return [*fits, *progress(in_parallel(fit, starts), "Fitting the leaves", len(starts))]


def _described(
    places: Ints, edges: pd.DataFrame, regulators: Rows, genes: Rows, trust: float
) -> LeafFit:
    variance = genes.rotated.measurement.variance if genes.rotated else genes.values.var(axis=0)
    return LeafFit(
        places, edges, *association(regulators, genes), variance, genes.reliability, trust
    )
