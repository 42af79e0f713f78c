"""Stage: rank all allowed pairs of genes."""

import numpy as np
import pandas as pd

from netdag.compare.consensus import Consensus
from netdag.compare.ranking import pair_scores
from netdag.stages.analysis import Analysis


def rank_pairs(analysis: Analysis, consensus: Consensus) -> pd.DataFrame:
    prepared, allowed = analysis.prepared, analysis.knowledge.allowed
    moments = analysis.moments[analysis.comparison.chosen]
    scores = pair_scores(moments, consensus.support)[allowed].round(8)
    best_first = np.argsort(-scores, kind="stable")
    names = np.array(prepared.genes, dtype=object)
    sources, targets = (names[side[best_first]] for side in np.nonzero(allowed))
    return pd.DataFrame({"source": sources, "target": targets, "score": scores[best_first]})
