import numpy as np
import pytest
from scipy import sparse

from netdag.numerics.cells.moments import Moments, decorrelate
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ges, ordered
from netdag.numerics.learners.problem import Problem
from netdag.simulate import simulate, skeleton_accuracy
from netdag.steps.cell_network.cluster import grow_trees
from netdag.steps.cell_network.dendrogram import network_of
from netdag.steps.dependence.mixture import training
from netdag.steps.dependence.mixture.estimate import estimate
from netdag.util import notes


def fit(data, network=None, order=None, design=None, clustered=False):
    design = np.ones((len(data.expression), 1)) if design is None else design
    others = sparse.csr_array(data.background.astype(np.float32)) if data.background.size else None
    return estimate(data.expression, design, network or data.network, others, order, 0, clustered)


def jaccard(data, precision, in_order=False):
    n_cells, n_genes = data.expression.shape
    gram = decorrelate(data.expression, np.ones((n_cells, 1)), precision)[1].gram
    learn, prior = (
        (ordered, Prior.from_order(data.order)) if in_order else (ges, Prior.none(n_genes))
    )
    return skeleton_accuracy(
        learn.learn(Problem(Moments(gram, n_cells), prior)).dag, data.dag
    ).jaccard


def dense(precision):
    return precision.to_sparse().toarray()


def is_identity(precision):
    return np.array_equal(dense(precision), np.eye(precision.n_cells))


def covariance_error(precision, data):
    truth = np.linalg.inv(dense(data.precision))
    truth /= np.diag(truth).mean()
    return np.linalg.norm(np.linalg.inv(dense(precision)) - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("design", "paper"), [("equal", 0.570), ("toeplitz", 0.639), ("star", 0.629), ("ar", 0.622)]
)
def test_known_order_beats_the_paper(design, paper):
    runs = [simulate(200, 100, network=design, seed=seed) for seed in (20, 21)]
    scores = [jaccard(data, fit(data, order=data.order).precision, True) for data in runs]
    assert np.mean(scores) > max(paper, 0.7)


@pytest.mark.parametrize("design", ["toeplitz", "equal"])
@pytest.mark.parametrize(("n_background", "allowance"), [(0, 0.08), (500, 0.03)])
def test_unknown_order_comes_close_to_the_true_precision(design, n_background, allowance):
    losses = []
    for seed in (20, 21):
        data = simulate(
            300, 100, network=design, block_size=30, n_background=n_background, seed=seed
        )
        losses.append(jaccard(data, data.precision) - jaccard(data, fit(data).precision))
    assert np.mean(losses) < allowance


@pytest.mark.parametrize(("n_genes", "size"), [(51, 2), (51, 40), (10, 40), (3, 20), (20, 100)])
def test_independent_cells_get_exactly_the_identity(n_genes, size):
    with notes.collect() as found:
        result = fit(simulate(400, n_genes, network="independent", block_size=size, seed=20))
    assert is_identity(result.precision)
    assert result.n_parameters == result.details["held_out_gain"] == 0
    assert "treated as independent" in found.decisions[0]


@pytest.mark.parametrize("profiles", ["background", "expression"])
@pytest.mark.parametrize("n_genes", [8, 30])
def test_a_resemblance_that_clustering_made_is_left_alone(profiles, n_genes):
    data = simulate(
        600, n_genes, network="independent", n_background=300, background="driven", seed=20
    )
    trees = grow_trees(getattr(data, profiles), np.zeros(600, dtype=int), 0)
    network = network_of(trees, [tree.cut_by_size(20, level=False) for tree in trees])
    result = fit(data, network, clustered=True)
    assert result.details["objective_trace"][-1] > 0.02
    assert is_identity(result.precision)


def test_a_shared_background_improves_the_estimate():
    alone, helped = (
        simulate(400, 30, network="ar", n_background=count, seed=20) for count in (0, 800)
    )
    result = fit(helped)
    assert result.details["weight_background"] > 0.7
    assert (
        covariance_error(result.precision, helped)
        < covariance_error(fit(alone).precision, alone) / 2
    )


def test_a_background_that_the_targets_drive_does_not_pass_for_dependence():
    data = simulate(400, 30, network="independent", n_background=500, background="driven", seed=20)
    assert fit(data).details["objective_trace"][-1] < 0.005


def test_blocks_with_far_more_cells_than_genes_keep_their_edges():
    data = simulate(400, 20, network="equal", block_size=100, seed=20)
    assert jaccard(data, fit(data).precision) > jaccard(data, data.precision) - 0.08


def test_the_fit_recovers_both_scales():
    data = simulate(400, 40, network="toeplitz", seed=20)
    result = fit(data, order=data.order)
    assert np.diag(np.linalg.inv(dense(result.precision))).mean() == pytest.approx(1)
    assert covariance_error(result.precision, data) < 0.15
    np.testing.assert_allclose(result.noise_variance, data.noise_variance, rtol=0.3)
    assert not result.coefficients[~Prior.from_order(data.order).allowed].any()
    assert np.corrcoef(result.coefficients.ravel(), data.coefficients.ravel())[0, 1] > 0.95


def test_held_out_gain_is_the_gain_on_new_data():
    data = simulate(400, 60, network="ar", seed=20)
    result = fit(data, order=data.order)
    fresh = data.test_draw() @ (np.eye(60) - data.coefficients)
    shrunk = np.sum(result.precision.whiten(fresh) ** 2, axis=0) / np.sum(fresh**2, axis=0)
    gain = (result.precision.log_det() / 400 - np.log(shrunk).mean()) / 2
    assert result.details["held_out_gain"] == pytest.approx(gain, abs=0.025)


def test_effective_parameters_follow_the_flexibility():
    rigid, flexible = (fit(simulate(200, 100, network=name, seed=20)) for name in ("equal", "ar"))
    assert rigid.n_parameters < 20
    assert 300 < flexible.n_parameters < 10 * 20 * 21 / 2


def test_the_order_of_genes_and_cells_does_not_matter():
    data = simulate(200, 40, network="ar", n_background=100, seed=20)
    random = np.random.default_rng(0)
    cells, genes = random.permutation(200), random.permutation(40)
    shuffled = estimate(
        data.expression[cells][:, genes],
        np.ones((200, 1)),
        data.network.subset(cells),
        sparse.csr_array(data.background[cells, ::-1].astype(np.float32)),
        None,
        0,
    )
    result = fit(data)
    assert result.precision.n_links > 0
    expected = dense(result.precision)[cells][:, cells]
    np.testing.assert_allclose(dense(shuffled.precision), expected, atol=1e-4)
    np.testing.assert_allclose(
        shuffled.coefficients, result.coefficients[genes][:, genes], atol=1e-4
    )


def test_a_general_network_bounds_the_support():
    data = simulate(60, 100, network="sbm", seed=20)
    precision = fit(data, order=data.order).precision
    assert not dense(precision)[dense(data.precision) == 0].any()
    assert np.diag(np.linalg.inv(dense(precision))).mean() == pytest.approx(1, abs=1e-3)
    raw = jaccard(data, BlockPrecision.identity(60), True)
    assert jaccard(data, precision, True) > raw + 0.1


def test_a_covariate_for_each_block_is_not_mistaken_for_dependence():
    data = simulate(200, 40, network="independent", block_size=5, seed=20)
    result = fit(data, design=np.eye(40)[data.network.labels])
    assert abs(result.details["objective_trace"][-1]) < 0.005


@pytest.mark.parametrize("general", [False, True])
def test_weights_from_a_sample_of_pieces_serve_all_cells(monkeypatch, general):
    monkeypatch.setattr(training, "MOST_CELLS", 300)
    monkeypatch.setattr(training, "LARGEST_PIECE", 25)
    data = simulate(900, 50, network="toeplitz", block_size=30, seed=20)
    precision = fit(data, data.support if general else None).precision
    assert covariance_error(precision, data) < 0.35


def test_two_genes_show_a_shared_level():
    data = simulate(400, 2, network="equal", block_size=10, seed=20)
    assert covariance_error(fit(data).precision, data) < 0.3


@pytest.mark.parametrize("seed", range(12))
def test_awkward_data_give_a_valid_precision(seed):
    """Few cells, rare, repeated and explained genes, a type of one cell, any mix of blocks."""
    random = np.random.default_rng(seed)
    n_cells, n_genes = random.choice([3, 6, 25, 80]), random.choice([3, 6, 30])
    network = CellNetwork.from_labels(random.integers(random.choice([1, 5, 200]), size=n_cells))
    if seed % 3 == 0:
        network = CellNetwork.from_links(random.random((n_cells, n_cells)) < 0.03)
    levels = random.lognormal(-1, 1.5, (n_cells, n_genes + 10))[network.labels]
    values = np.log1p(random.poisson(levels))
    design = np.eye(2)[np.minimum(np.arange(n_cells), 1)]
    values[:, 0], values[:, 1] = design[:, 0], values[:, 2]
    background = sparse.csr_array(values[:, n_genes:].astype(np.float32) * (seed % 4))
    result = estimate(values[:, :n_genes], design, network, background, None, seed)
    assert np.linalg.eigvalsh(dense(result.precision)).min() > 0
    assert np.isfinite(
        [result.n_parameters, *result.noise_variance, *result.coefficients.flat]
    ).all()
