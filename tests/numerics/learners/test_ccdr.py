import numpy as np
import pytest

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.linked import dag_in
from netdag.numerics.graphs.order import topological_order
from netdag.numerics.learners import ccdr
from netdag.numerics.learners.ccdr import descent, learner
from netdag.numerics.learners.problem import Problem
from netdag.simulate import skeleton_accuracy
from netdag.util import notes


def objective(correlation, n_samples, weights, scales, level):
    size = np.abs(weights)
    penalty = np.where(size < 2 * level, level * size - size**2 / 4, level**2).sum()
    residual = np.diag(scales) - weights
    return (
        np.trace(residual @ correlation @ residual.T) / 2
        - n_samples * np.log(scales).sum()
        + penalty
    )


def is_acyclic(weights):
    return not np.linalg.matrix_power((weights != 0).astype(float), len(weights)).any()


@pytest.mark.parametrize("seed", range(3))
def test_no_change_of_one_pair_or_scale_lowers_the_objective(draw, seed):
    samples = draw(200, 6, 9, seed).samples
    problem = Problem.of(Moments(samples.T @ samples, 200))
    solver = descent.Descent(problem, 6)
    for level in (8.0, 4.0, 2.0):
        assert solver.solve(level)
    weights, scales = solver.estimate.weights, solver.estimate.scales
    assert np.array_equal(dag_in(solver.graph), weights.T != 0)
    assert len(topological_order(weights)) == 6
    floor = objective(problem.correlation, 200, weights, scales, level) - 1e-3
    for head, tail in np.argwhere(problem.prior.allowed):
        trial = weights.copy()
        trial[tail, head], trial[head, tail] = 0, 1
        for weight in np.linspace(-30, 30, 121) if is_acyclic(trial) else ():
            trial[head, tail] = weight
            assert objective(problem.correlation, 200, trial, scales, level) > floor
    for change in np.vstack([np.eye(6), -np.eye(6)]) / 5:
        assert objective(problem.correlation, 200, weights, scales + change, level) > floor


def test_sparse_graphs_are_recovered(draw):
    cases = [draw(1000, 50, 50, seed) for seed in range(8)]
    assert (
        np.mean([skeleton_accuracy(case.fit(ccdr).dag, case.dag).jaccard for case in cases]) > 0.7
    )


def test_stopping_early_picks_what_the_whole_path_would(draw, monkeypatch):
    cases = [draw(200, 30, 60, seed) for seed in range(20)]
    early = [case.fit(ccdr).dag for case in cases]
    monkeypatch.setattr(learner, "PATIENCE", learner.PATH_LENGTH)
    same = [np.array_equal(dag, case.fit(ccdr).dag) for dag, case in zip(early, cases, strict=True)]
    assert sum(same) >= 19


@pytest.mark.parametrize(
    ("module", "limit", "words"),
    [
        (descent, "MAX_SWEEPS", "did not converge"),
        (learner, "MAX_EDGES_PER_GENE", "edges per gene"),
    ],
)
def test_stopping_short_is_reported(draw, monkeypatch, module, limit, words):
    monkeypatch.setattr(module, limit, 1)
    with notes.collect() as noted:
        draw(500, 20, 60, 0).fit(ccdr)
    assert words in noted.warnings[0]
