import sys

import numpy as np
import pytest

import netdag
from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import dagma
from netdag.numerics.learners.problem import Problem
from netdag.simulate import simulate_counts, skeleton_accuracy


def test_it_finds_a_chain_and_obeys_the_prior(exact_gram):
    gram = exact_gram(5, {(0, 1): 0.7, (1, 2): 0.7, (2, 3): 0.7})
    prior = Prior.from_order(np.arange(5))
    prior.required[0, 4] = True
    dag = dagma.learn(Problem(Moments(gram, 2000), prior)).dag
    assert np.argwhere(dag).tolist() == [[0, 1], [0, 4], [1, 2], [2, 3]]


def test_it_runs_on_counts_before_and_after_decorrelation():
    truth = simulate_counts(2000, 6, n_edges=5, n_background=200, network="equal", level=5, seed=0)
    settings = {"genes": truth.genes, "blocks": "block", "learners": "dagma", "resamples": 0}
    result = netdag.infer(truth.adata, **settings)
    assert set(result.networks) == {("dagma", "raw"), ("dagma", "decorrelated")}
    assert skeleton_accuracy(result.adata.varp["edges"].toarray(), truth.dag).jaccard >= 0.7


def test_a_missing_package_is_named_with_its_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "dagma", None)
    with pytest.raises(netdag.NetdagError, match="pip install --no-deps dagma"):
        dagma.learn(Problem.of(Moments(np.eye(3), 50)))
