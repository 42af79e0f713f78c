import sys

import numpy as np
import pytest

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ges, pc
from netdag.numerics.learners.causal_learn import samples_with_gram
from netdag.numerics.learners.problem import Problem
from netdag.util.errors import NetdagError


@pytest.mark.parametrize("shape", [(40, 6), (6, 15)])
def test_made_up_samples_are_centred_and_have_the_gram_matrix(shape):
    values = np.random.default_rng(0).normal(size=shape)
    gram = np.cov(values.T)
    samples = samples_with_gram(gram, len(values))
    assert samples.shape == shape
    assert np.allclose(samples.mean(axis=0), 0)
    assert np.allclose(samples.T @ samples, gram)


def test_engines_agree(draw):
    for seed in range(4):
        case = draw(300, 8, 12, seed)
        ours = case.fit(ges, refine=False).cpdag
        assert np.array_equal(case.fit(ges, engine="causal-learn").cpdag, ours)
        ours, theirs = (case.fit(pc, engine=name).dag for name in ("netdag", "causal-learn"))
        assert np.array_equal(ours | ours.T, theirs | theirs.T)


@pytest.mark.parametrize("learner", [ges, pc])
def test_prior_is_refused(learner):
    with pytest.raises(NetdagError, match="cannot honour"):
        learner.learn(
            Problem(Moments(np.eye(3), 50), Prior.from_order(np.arange(3))), engine="causal-learn"
        )


def test_missing_package_is_named_with_its_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "causallearn.search.ScoreBased.GES", None)
    with pytest.raises(NetdagError, match="pip install causal-learn"):
        ges.learn(Problem.of(Moments(np.eye(3), 50)), engine="causal-learn")
