"""A score for every allowed pair of a source and a gene."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdag.numerics.solvers.correlation import correlation_of
from netdag.settings.data import PriorSettings
from netdag.steps.analysis import Analysis
from netdag.steps.combine.consensus import Consensus
from netdag.steps.combine.ranking import EDGE_BONUS, pair_scores
from netdag.steps.leaves.selection import rules_between
from netdag.steps.leaves.step import LeafFit
from netdag.steps.prepare.prior import read_knowledge
from netdag.util import notes
from netdag.util.arrays import Bools, Floats

PRIOR_BONUS = 0.15
"""The share by which a likely pair's score rises, per unit of the prior's log odds."""


@dataclass(frozen=True)
class Pairs:
    """Arrays of sources x genes, where the sources are the first genes.

    `correlations` are signed, `z_scores` say how sure they are, and `direct` marks the edges.
    """

    genes: list[str]
    allowed: Bools
    scores: Floats
    correlations: Floats
    z_scores: Floats
    direct: Bools

    def ranking(self, length: int | None = None, among: Bools | None = None) -> pd.DataFrame:
        """The best pairs, of all genes or of those marked in `among`."""
        allowed = self.allowed if among is None else self.allowed & among
        scores = self.scores[allowed].astype(float).round(8)
        best_first = np.argsort(-scores, kind="stable")[:length]
        names = np.array(self.genes, dtype=object)
        ends = np.divmod(np.flatnonzero(allowed)[best_first], len(names))
        return pd.DataFrame(
            {"source": names[ends[0]], "target": names[ends[1]], "score": scores[best_first]}
        )


def score_pairs(
    analysis: Analysis, consensus: Consensus, leaves: Sequence[LeafFit], settings: PriorSettings
) -> Pairs:
    prepared, genes = analysis.prepared, np.arange(len(analysis.prepared.genes))
    prior, support = analysis.knowledge.among(genes), consensus.support[np.ix_(genes, genes)]
    direct, allowed = consensus.network.among(genes).cpdag != 0, prior.allowed
    bonus = consensus.network.trust * (
        np.zeros(allowed.shape) if prior.likely is None else prior.likely
    )
    if not leaves:
        moments = analysis.moments[analysis.comparison.chosen].among(genes)
        correlations, scores = correlation_of(moments.gram), pair_scores(moments, support)
        z_scores = correlations * np.sqrt(moments.n_samples)
        return Pairs(
            prepared.genes,
            allowed,
            scores * (1 + PRIOR_BONUS * bonus),
            correlations,
            z_scores,
            direct,
        )

    names, more = prepared.genes, ((0, 0), (0, sum(len(fit.places) for fit in leaves[1:])))
    support, direct, bonus = (
        np.pad(support.astype(np.float32), more),
        np.pad(direct, more),
        np.pad(bonus.astype(np.float32), more),
    )
    if prepared.leaves is not None:
        with notes.collect(quiet=True):
            knowledge = read_knowledge(prepared.input_genes, settings)
        to_leaves, _, likely = rules_between(
            prepared.gene_columns, prepared.leaves.columns, knowledge
        )
        names, allowed = names + prepared.leaves.genes, np.hstack([allowed, to_leaves])
        for fit in leaves[1:]:
            edges = fit.edges["source"], fit.edges["target"]
            direct[edges], support[edges] = True, (1 + fit.edges["confidence"].fillna(1)) / 2
            bonus[:, fit.places] = fit.trust * likely[:, fit.places - len(genes)]
    correlations = np.hstack([fit.correlations for fit in leaves])
    scores = np.abs(correlations) * (1 + EDGE_BONUS * support) * (1 + PRIOR_BONUS * bonus)
    return Pairs(
        names, allowed, scores, correlations, np.hstack([fit.scores for fit in leaves]), direct
    )
