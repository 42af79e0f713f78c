from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from netdag.output.reference import evaluate
from netdag.util import notes
from netdag.util.errors import NetdagError

REFERENCE = [("A", "B"), ("A", "C"), ("B", "D")]


def table(rows):
    return pd.DataFrame(rows, columns=["source", "target", "score"])


@pytest.mark.parametrize("seed", range(20))
def test_equals_scikit_learn_with_ties_and_unlisted_pairs(seed):
    rng = np.random.default_rng(seed)
    pairs = list(permutations("ABCDEFGHIJKL", 2))
    reference = [pairs[place] for place in rng.choice(60, 10, replace=False)]
    scores = {pair: rng.integers(-3, 3) for pair in pairs if rng.random() < (seed + 5) / 20}
    universe = [
        (source, target)
        for source, target in pairs
        if any(source == edge[0] for edge in reference)
        and any(target in edge for edge in reference)
    ]
    truth = [pair in reference for pair in universe]
    filled = [scores.get(pair, -9) for pair in universe]
    found = evaluate(table([(*pair, score) for pair, score in scores.items()]), reference)
    assert found["n_pairs"] == len(universe)
    assert found["auroc"] == pytest.approx(roc_auc_score(truth, filled))
    assert found["average_precision_ratio"] == pytest.approx(
        average_precision_score(truth, filled) / np.mean(truth)
    )


@pytest.mark.parametrize("seed", range(10))
def test_early_precision_is_the_mean_over_all_ways_to_break_ties(seed):
    pairs = [(source, target) for source in "AB" for target in "ABCD" if source != target]
    scores = dict(zip(pairs, np.random.default_rng(seed).integers(0, 3, 6), strict=True))
    hits = [
        sum(pair in REFERENCE for pair in sorted(order, key=scores.get)[-3:])
        for order in permutations(pairs)
    ]
    listed = table([(*pair, score) for pair, score in scores.items() if score > 0])
    found = evaluate(listed, REFERENCE, list("ABCD"))
    assert found["early_precision_ratio"] == pytest.approx(np.mean(hits) / 3 / (3 / 6))


def test_an_empty_ranking_is_at_chance():
    found = evaluate(table([]), REFERENCE)
    assert [*found.values()] == pytest.approx([1, 1, 0.5, 3, 6, 0])


def test_loops_repeats_and_unmeasured_genes_do_not_count():
    rows = [("A", "B", 3), ("B", "C", 2), ("B", "D", 1)]
    untidy = table([*rows, ("A", "A", 9), ("A", "B", 0), ("C", "A", 9)])
    reference = [*REFERENCE, ("A", "B"), ("C", "C"), ("C", "Z"), ("Z", "A")]
    assert evaluate(untidy, reference, list("ABCD")) == evaluate(table(rows), REFERENCE)


def test_letter_case_is_folded_with_a_note():
    rows = [("A", "B", 3), ("B", "C", 2), ("B", "D", 1)]
    with notes.collect(quiet=True) as found:
        lower = evaluate(table(rows), [(one.lower(), other) for one, other in REFERENCE])
    assert lower == evaluate(table(rows), REFERENCE)
    assert "ignoring their case" in found.decisions[0]


@pytest.mark.parametrize("genes", [None, ["ENSG1", "ENSG2"]])
def test_no_match_shows_both_sides(genes):
    with pytest.raises(NetdagError, match=r"'ENSG1'.*'A', 'B'"):
        evaluate(table([("ENSG1", "ENSG2", 1)]), REFERENCE, genes)


def test_missing_scores_and_a_reference_without_false_pairs_are_refused():
    with pytest.raises(NetdagError, match="without a score"):
        evaluate(table([("A", "B", np.nan)]), REFERENCE)
    with pytest.raises(NetdagError, match="no ranking can be wrong"):
        evaluate(table([("A", "B", 1)]), [("A", "B")])
