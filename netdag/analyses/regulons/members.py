"""The genes that rise with a regulator, and more with it than with the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netdag.steps.consensus.pairs import Pairs
from netdag.util import notes
from netdag.util.arrays import Bools, Floats
from netdag.util.errors import some
from netdag.util.limits import SMALL_REGULON

CLEAR, WEAK = 3.0, 1.64
"""z-scores. Chance gives one pair in 740 the first, and one in 20 the second."""
MOST_TARGETS = 50
"""As in pySCENIC's modules."""
POPULARITY = 0.85
"""How far a gene is marked down for going with every regulator. Tuned on blood cells: 0.75 finds
more known targets, and 1 fewer but more specific ones."""
PATTERNS = 15
"""About the programs of a tissue. Their fit is added, so that alike regulators lend each other
cells. Tuned on blood cells, where it finds 7% more known targets."""
ALIKE = 0.5
"""The share of their genes from which two regulons cannot be told apart."""


@dataclass(frozen=True)
class Regulons:
    """The `table` of each regulator's targets, and the groups of regulators that are `alike`."""

    table: pd.DataFrame
    alike: list[list[str]]


def regulons_of(pairs: Pairs, edges: pd.DataFrame) -> Regulons:
    """Each regulator's best rising genes and its direct targets.

    A gene that falls is a member only as a direct target, since any two lineages' genes fall with
    each other. Where regulators share their genes, no bar parts targets from other genes. A regulon
    is then a ranking, which weak links may fill.
    """
    z_scores = np.where(pairs.allowed, pairs.z_scores, 0)
    patterns = np.linalg.eigh(z_scores @ z_scores.T)[1][:, -PATTERNS:]
    scores = (z_scores + patterns @ (patterns.T @ z_scores)) * pairs.allowed
    scores /= _spread(scores, pairs, axis=1)
    scores /= _spread(scores, pairs, axis=0) ** POPULARITY
    names, direct = pd.Index(pairs.genes, dtype=object), _direct(pairs, edges)

    def cut(least: float) -> pd.DataFrame:
        rising = np.where(z_scores > least, scores, 0)
        bars = np.sort(rising, axis=1)[:, -min(MOST_TARGETS, rising.shape[1]), None]
        members = np.nonzero(((rising >= bars) & (rising > 0)) | direct)
        table = pd.DataFrame({"source": names[members[0]], "target": names[members[1]]})
        table["weight"], table["score"] = pairs.correlations[members], scores[members]
        table["clear"] = (z_scores[members] > CLEAR) | direct[members]
        return table.iloc[np.lexsort((-table["score"], members[0]))].reset_index(drop=True)

    if alike := _alike(regulons := cut(CLEAR)):
        notes.decide(
            "These regulators share half of their genes or more, so the data cannot tell which of "
            f"them acts: {some(map('/'.join, alike))}."
        )
    # Two alike regulators may be a cause and its effect.
    if not alike or len(alike[0]) < 3:
        return Regulons(regulons, alike)
    notes.decide(
        f"Since many regulators are alike, weak links may fill each regulon up to {MOST_TARGETS} "
        "genes. The column `clear` of regulons.tsv marks the others."
    )
    return Regulons(cut(WEAK), alike)


def _direct(pairs: Pairs, edges: pd.DataFrame) -> Bools:
    edges = edges[edges["within_cell_types"].fillna(True) | (edges["weight"] > 0)]
    names, direct = pd.Index(pairs.genes), np.zeros_like(pairs.allowed)
    tails, heads = (names.get_indexer(edges[end]) for end in ("source", "target"))
    is_open = ~edges["directed"].to_numpy(bool)
    direct[tails, heads] = direct[heads[is_open], tails[is_open]] = True
    return direct & pairs.allowed


def _spread(values: Floats, pairs: Pairs, axis: int) -> Floats:
    squares = np.square(values).sum(axis=axis, keepdims=True, dtype=float)
    mean = squares / np.maximum(pairs.allowed.sum(axis=axis, keepdims=True), 1)
    return np.sqrt(np.maximum(mean, 1e-12)).astype(values.dtype)


def _alike(regulons: pd.DataFrame) -> list[list[str]]:
    """Groups in which each two regulons share much of their clearly rising genes."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    rising = regulons.query("weight > 0")
    rising = rising[rising.groupby("source")["target"].transform("size") >= SMALL_REGULON]
    (rows, names), (columns, genes) = (pd.factorize(rising[end]) for end in ("source", "target"))
    if len(names) < 2:
        return []
    members = np.zeros((len(names), len(genes)), np.float32)
    members[rows, columns] = 1
    shared, sizes = members @ members.T, members.sum(axis=1)
    distances = squareform(1 - shared / np.maximum.outer(sizes, sizes), checks=False)
    labels = fcluster(linkage(distances, "complete"), 1 - ALIKE, "distance")
    groups = [sorted(names[labels == label]) for label in np.flatnonzero(np.bincount(labels) > 1)]
    return sorted(groups, key=lambda group: (-len(group), group))
