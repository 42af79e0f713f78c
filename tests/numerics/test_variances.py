import numpy as np
import pytest
from scipy import stats

from netdag.numerics.variances import moderated, pseudobulks_of


def p_values(values):
    """The moderated test that the columns' means are 0."""
    n = len(values)
    variances, freedom = moderated(values.var(axis=0, ddof=1), n - 1, values[:, :200], n)
    return 2 * stats.t.sf(np.abs(values.mean(axis=0)) / np.sqrt(variances / n), freedom)


def test_moderation_finds_the_prior_that_made_the_variances():
    random = np.random.default_rng(6)
    values = random.normal(size=(4, 20_000)) * np.sqrt(2 * 6 / random.chisquare(6, 20_000))
    scales, freedom = moderated(seen := values.var(axis=0, ddof=1), 3, values[:, :200], 4)
    assert np.median(freedom) == pytest.approx(9, abs=0.8)
    assert np.median(np.abs(scales / ((6 * 2 + 3 * seen) / 9) - 1)) < 0.03


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_level_holds_for_three_replicates_of_correlated_features(correlation):
    random = np.random.default_rng(7)
    shared, own = random.normal(size=(1000, 3, 1)), random.normal(size=(1000, 3, 30))
    draws = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own
    assert np.mean([p_values(values) < 0.01 for values in draws]) < 0.015


def test_a_gene_that_varies_far_more_than_all_others_keeps_its_variance():
    draws = np.random.default_rng(8).normal(size=(300, 4, 300)) * np.repeat([30, 1], [3, 297])
    assert np.mean([p_values(values)[:3] < 0.01 for values in draws]) < 0.025


def test_a_batch_makes_pseudobulks_and_a_cells_own_measure_does_not():
    donors, batch = np.arange(400) // 100, np.arange(400) % 2
    design = np.column_stack([batch, np.random.default_rng(0).normal(size=400)])
    assert pseudobulks_of(donors, design).tolist() == (2 * donors + batch).tolist()
