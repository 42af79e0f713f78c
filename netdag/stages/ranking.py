"""Stage: rank all allowed pairs of genes."""

import numpy as np
import pandas as pd

from netdag.compare.consensus import Consensus
from netdag.compare.ranking import score_pairs
from netdag.stages.analysis import Analysis


def rank_pairs(analysis: Analysis, consensus: Consensus) -> pd.DataFrame:
    prepared, dependence = analysis.prepared, analysis.dependence
    allowed = analysis.knowledge.allowed
    scores = score_pairs(
        prepared.expression,
        prepared.design,
        dependence.network,
        dependence.fit.precision,
        allowed,
        consensus.support,
    )[allowed].round(8)
    best_first = np.argsort(-scores, kind="stable")
    names = np.array(prepared.genes, dtype=object)
    sources, targets = (names[side[best_first]] for side in np.nonzero(allowed))
    return pd.DataFrame({"source": sources, "target": targets, "score": scores[best_first]})
