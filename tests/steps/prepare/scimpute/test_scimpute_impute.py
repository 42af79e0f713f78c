import numpy as np
import pytest
from scipy import sparse

from netdag.steps.prepare.scimpute import grouping
from netdag.steps.prepare.scimpute.impute import impute
from netdag.util import notes

N_MARKERS = 20


def simulate(n_cells=120, n_genes=240):
    """Two shuffled cell types. The first genes are truly silent in type 0."""
    rng = np.random.default_rng(0)
    types = rng.permutation(n_cells) % 2
    means = rng.lognormal(4, 0.7, (2, n_genes))
    means[0, :N_MARKERS] = 0
    truth = rng.poisson(means[types] * rng.lognormal(0, 0.3, (n_cells, 1))).astype(float)
    lost = (rng.random(truth.shape) < 0.2) & (truth > 0)
    return truth, np.where(lost, 0, truth), types


def run(counts, groups):
    with notes.collect(quiet=True) as found:
        imputed = impute(sparse.csr_array(counts), counts.sum(axis=1), groups, seed=0)
    return imputed.toarray(), found


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("most_cells", [1000, 40])
def test_dropouts_come_nearer_and_the_rest_stays(monkeypatch, labelled, most_cells):
    monkeypatch.setattr(grouping, "MOST_CELLS", most_cells)
    monkeypatch.setattr("netdag.steps.prepare.scimpute.impute.MOST_CELLS", most_cells)
    truth, counts, types = simulate()
    imputed, _ = run(counts, types if labelled else None)
    lost = counts != truth
    error = np.abs(np.log1p(imputed) - np.log1p(truth))[lost].mean()
    assert error < 0.3 * np.log1p(truth[lost]).mean()
    # A low count may be taken for a dropout, but one above its gene's mean never is.
    shares = truth / counts.sum(axis=1, keepdims=True)
    high = ~lost & (shares > np.array([shares[types == kind].mean(0) for kind in (0, 1)])[types])
    np.testing.assert_array_equal(imputed[high], counts[high])
    assert np.mean(imputed[counts > 0] == counts[counts > 0]) > 0.999
    assert not imputed[types == 0, :N_MARKERS].any()


def test_no_prediction_passes_the_largest_share_in_its_group():
    _, counts, types = simulate()
    totals = counts.sum(axis=1, keepdims=True)
    shares = run(counts, types)[0] / totals
    for members in (types == 0, types == 1):
        np.testing.assert_allclose(shares[members].max(0), (counts / totals)[members].max(0))


def test_a_small_group_is_left_alone_and_a_panel_is_flagged():
    _, counts, types = simulate(n_genes=51)
    types[:3] = 2
    imputed, found = run(counts, types)
    np.testing.assert_array_equal(imputed[:3], counts[:3])
    assert np.count_nonzero(imputed) > np.count_nonzero(counts)
    assert "3 cells were not imputed" in found.warnings[0]
    assert "only 51 genes" in found.warnings[1]


def test_an_outlier_is_left_alone():
    _, counts, _ = simulate()
    counts[7, 30:] = 0
    counts[7, :30] = 50
    np.testing.assert_array_equal(run(counts, None)[0][7], counts[7])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 3), (3, 1), (30, 2), (30, 40)])
@pytest.mark.parametrize("labelled", [True, False])
def test_identical_cells_come_back_unchanged(shape, labelled):
    counts = np.ones(shape)
    imputed, _ = run(counts, np.zeros(len(counts), int) if labelled else None)
    np.testing.assert_array_equal(imputed, counts)


def test_parts_are_bounded_and_keep_similar_cells_together():
    rng = np.random.default_rng(0)
    types = rng.permutation(3000) % 2
    profiles = sparse.csr_array(rng.poisson(rng.gamma(2, 2, (2, 30))[types]).astype(float))
    parts = grouping.split(np.arange(3000), grouping.principal_scores(profiles, seed=0))
    assert sorted(np.concatenate(parts)) == list(range(3000))
    assert all(len(part) <= 1000 and np.ptp(types[part]) == 0 for part in parts)
