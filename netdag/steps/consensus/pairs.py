"""A score for every allowed pair of a source and a gene."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdag.numerics.solvers.correlation import correlation_of
from netdag.steps.consensus.ranking import EDGE_BONUS, pair_scores
from netdag.steps.consensus.step import Combined
from netdag.steps.pipeline import Stages
from netdag.util.arrays import Bools, Floats

PRIOR_BONUS = 0.15
"""The share by which a likely pair's score rises, per unit of the prior's log odds.

Set by hand: a prior with odds of 5 then counts about as much as a direct edge does."""


@dataclass(frozen=True)
class Pairs:
    """Arrays of sources x genes, where the sources are the first genes.

    `correlations` are signed, and `z_scores` say how sure they are.
    """

    genes: list[str]
    allowed: Bools
    scores: Floats
    correlations: Floats
    z_scores: Floats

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


def score_pairs(stages: Stages, combined: Combined) -> Pairs:
    """A network without chunks has all pairs at hand, and so can damp what moves all genes."""
    names, genes = stages.prepared.all_genes, np.arange(len(stages.prepared.genes))
    prior, consensus = stages.knowledge.among(genes), combined.consensus
    allowed, likely = (
        prior.allowed,
        np.zeros((len(genes),) * 2) if prior.likely is None else prior.likely,
    )
    if prior.outward is not None:
        to_others, _, likely_to_others = prior.outward.to(slice(None))
        allowed = np.hstack([allowed, to_others])
        likely = np.hstack([likely, likely_to_others], dtype=np.float32)
    more = (0, 0), (0, len(names) - len(genes))
    support = np.pad(consensus.support[np.ix_(genes, genes)], more)
    if chunks := stages.chunks:
        for found in (chunk.edges for chunk in chunks if len(chunk.edges)):
            support[found["source"], found["target"]] = (1 + found["confidence"].fillna(1)) / 2
        correlations = np.hstack([chunk.correlations for chunk in chunks])
        z_scores = np.hstack([chunk.scores for chunk in chunks])
        scores = np.abs(correlations) * (1 + EDGE_BONUS * support.astype(np.float32))
    else:
        moments = stages.moments[stages.comparison.chosen].among(genes)
        correlations, scores = correlation_of(moments.gram), pair_scores(moments, support)
        z_scores = correlations * np.sqrt(moments.n_samples)
    scores *= 1 + PRIOR_BONUS * (prior.trust or 0) * likely
    return Pairs(names, allowed, scores, correlations, z_scores)
