import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from netdag.steps.learn.standalone import ccdr, ges, pc
from netdag.util.errors import NetdagError


@pytest.fixture
def table():
    """a → c ← b, and d - e."""
    values = pd.DataFrame(np.random.default_rng(3).normal(5, 1, (2000, 5)), columns=list("abcde"))
    return values.assign(c=values.c + (values.a + values.b) / 2, e=values.e + values.d)


@pytest.mark.parametrize("learner", [ges, pc])
@pytest.mark.parametrize("form", [pd.DataFrame, np.asfortranarray, np.float32, sparse.csr_array])
def test_cpdag_is_coded_as_documented(table, learner, form):
    assert np.argwhere(learner(form(table))).tolist() == [[0, 2], [1, 2], [3, 4], [4, 3]]


def test_ccdr_leaves_an_isolated_pair_undirected(table):
    assert np.argwhere(ccdr(table[["a", "d", "e"]])).tolist() == [[1, 2], [2, 1]]


def test_penalty_and_level_reach_the_learner(table):
    assert not ges(table, 1000).any()
    assert not ccdr(table, 1000).any()
    assert pc(table, 0.999).sum() > pc(table).sum()


@pytest.mark.parametrize("learner", [ges, pc, ccdr])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.assign(b=table.b.where(table.b > 4)), "NaN or infinity: 'b'"),
        (lambda table: table.assign(b=0.1), "constant: 'b'"),
        (lambda table: table.assign(e=3 - 2 * table.a), "duplicates.*'a', 'e'"),
        (lambda table: table.assign(b="text"), "real numbers"),
        (lambda table: table.to_numpy() + 1j, "real numbers"),
        (lambda table: table.a, r"shape is \(2000,\)"),
        (lambda table: table[:3], "at least 4 rows"),
    ],
)
def test_bad_data_is_named(table, learner, spoil, message):
    with pytest.raises(NetdagError, match=message):
        learner(spoil(table))


@pytest.mark.parametrize(
    ("learner", "options", "message"),
    [
        (ges, {"penalty": -1}, "penalty is -1"),
        (ges, {"penalty": np.nan}, "penalty is nan"),
        (ges, {"refin": False}, "Did you mean 'refine'"),
        (pc, {"alpha": 1.5}, "alpha is 1.5"),
        (pc, {"engine": "pcalg"}, "causal-learn"),
    ],
)
def test_bad_option_is_named(table, learner, options, message):
    with pytest.raises(NetdagError, match=message):
        learner(table, **options)
