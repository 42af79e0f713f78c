import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from netdag.analyses.screens.differences import differences
from netdag.analyses.screens.fold_change import magnifications, response_slopes
from netdag.analyses.screens.replicates import Replicates
from netdag.analyses.screens.shrinkage import sharpened
from netdag.inputs.guides.counts import least_umis
from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.pair_tests import q_values_of
from netdag.numerics.variances import pseudobulks_of


def members_of(labels):
    return sparse.csr_array((labels[:, None] == np.arange(1, labels.max() + 1)).astype(float))


def found_in(values, labels, has_controls=True, blocks=None, guides=None, covariates=()):
    pieces = [
        (rows, sparse.csr_array(values[rows])) for rows in np.array_split(np.arange(len(values)), 3)
    ]
    basis = column_space(design := np.column_stack([np.ones(len(values)), *covariates]))
    if blocks is not None:
        blocks = Replicates(blocks, pseudobulks_of(blocks, design), labels >= 0)
    guides = members_of(0 * labels if guides is None else guides)
    return differences(
        pieces, values.shape[1], basis, members_of(labels), guides, blocks, has_controls
    )


def test_one_perturbation_gives_students_test():
    labels, random = np.arange(400) % 2, np.random.default_rng(0)
    values = (random.normal(size=400) * (1 - 0.2 * labels) + 0.3 * labels)[:, None]
    found = found_in(values, labels).effects
    expected = stats.ttest_ind(values[labels == 1, 0], values[labels == 0, 0])
    assert (found.values / found.errors).item() == pytest.approx(expected.statistic)


def test_effects_and_a_guides_deviation_are_those_of_least_squares():
    random = np.random.default_rng(4)
    guides, age = random.integers(6, size=300), random.normal(size=300)
    labels, values = guides // 2, random.normal(size=(300, 4)) + age[:, None]
    found = found_in(values, labels, guides=guides, covariates=[age])
    design = np.column_stack([np.ones(300), age, labels == 1, labels == 2])
    plain = np.linalg.lstsq(design, values)[0]
    np.testing.assert_allclose(found.effects.values, plain[2:], atol=1e-6)
    with_guide = np.linalg.lstsq(np.column_stack([design, guides == 3]), values)[0]
    np.testing.assert_allclose(found.deviations.values[2], with_guide[4], atol=1e-6)
    without = plain[2] - found.pulls[0, 2] * with_guide[4]
    np.testing.assert_allclose(without, with_guide[2], atol=1e-6)


@pytest.mark.parametrize("n_controls", [1500, 30])
def test_p_values_hold_in_the_tail_for_sparse_counts_in_few_cells(n_controls):
    sizes = [n_controls, *[30 if n_controls > 30 else 300] * (50 if n_controls > 30 else 5)]
    labels, random = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(1)
    values = np.log1p(random.poisson(0.08, (len(labels), 1000 if n_controls > 30 else 8000)))
    assert np.mean(found_in(values, labels).effects.p_values < 1e-3) < 1.5e-3


def test_without_controls_the_median_perturbation_is_the_baseline():
    labels, random = np.arange(9000) % 9 + 1, np.random.default_rng(2)
    values = (random.normal(size=9000) - 3 * (labels <= 2))[:, None]
    found = found_in(values, labels, has_controls=False).effects
    np.testing.assert_allclose(found.values[:, 0], [-3, -3, *[0] * 7], atol=0.12)


@pytest.mark.parametrize("paired", [False, True])
def test_blocks_as_replicates_give_students_test_on_their_means(paired):
    random, units = np.random.default_rng(5), np.repeat(np.arange(12), 200)
    labels, blocks = units % 2, units // 2 if paired else units
    values = random.normal(size=2400) + random.normal(size=12)[units] * 0.3
    values += random.normal(size=12)[blocks] * 3
    means = pd.Series(values).groupby(units).mean().to_numpy()
    expected = (stats.ttest_rel if paired else stats.ttest_ind)(means[1::2], means[::2])
    found = found_in(values[:, None], labels, blocks=blocks).effects
    assert found.values.item() == pytest.approx(means[1::2].mean() - means[::2].mean())
    assert (found.values / found.errors).item() == pytest.approx(expected.statistic, rel=1e-4)
    assert found.freedom.item() == pytest.approx(expected.df, rel=1e-4)


@pytest.mark.parametrize("design", ["2 clones", "5 clones", "donors", "donors that respond unlike"])
def test_related_cells_give_no_calls_where_nothing_acts(design):
    n_called = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        if "clones" in design:
            of_clone = np.r_[[0] * 4, np.repeat(np.arange(1, 7), int(design[0]))]
            units = blocks = np.repeat(
                np.arange(len(of_clone)), random.integers(5, 60, len(of_clone))
            )
            labels = of_clone[blocks]
        else:
            blocks, labels = random.integers(5, size=1200), random.integers(4, size=1200)
            units = 4 * blocks + labels if "unlike" in design else blocks
        shared = random.normal(size=(40, 200)) * random.uniform(0.2, 0.7, 200)
        values = random.normal(size=(len(labels), 200)) + shared[units]
        n_called += (
            q_values_of(found_in(values, labels, blocks=blocks).effects.p_values) < 0.05
        ).any()
    assert n_called <= 2


def test_q_values_are_scipys():
    p_values = np.random.default_rng(11).random((20, 30)).round(2) ** 3
    p_values[3] = np.nan
    found, is_known = q_values_of(p_values), ~np.isnan(p_values)
    np.testing.assert_allclose(found[is_known], stats.false_discovery_control(p_values[is_known]))
    assert np.isnan(found[3]).all() and np.isnan(q_values_of(p_values[3])).all()


def test_the_parts_of_a_clone_are_no_replicates():
    """Lost calls leave cells with the first guide, the second, or none."""
    random, clones = np.random.default_rng(9), np.arange(10).repeat(90)
    labels, part = 1 * (clones >= 6), np.arange(900) % 3
    values = random.normal(size=(900, 1)) + random.normal(size=(10, 1))[clones]
    guides, lost = np.where(part < 2, 1 + 2 * labels + part, 0), part == 2
    found = found_in(values, np.where(lost, -1, labels), True, clones, guides, [lost]).effects
    means = values[~lost].reshape(10, -1).mean(axis=1)
    expected = stats.ttest_ind(means[6:], means[:6])
    assert (found.values / found.errors).item() == pytest.approx(expected.statistic, rel=1e-4)
    assert found.freedom.item() == pytest.approx(8, rel=1e-4)


def test_the_error_includes_that_of_a_slope_which_one_clone_shows():
    random, libraries = np.random.default_rng(10), np.arange(13).repeat(40)
    clones = libraries % 12
    ages = np.r_[30:42, 31][libraries]
    values = random.normal(size=(520, 1000)) + 0.5 * random.normal(size=(13, 1000))[libraries]
    found = found_in(values, 1 * (clones >= 6), blocks=clones, covariates=[ages]).effects
    assert np.mean(found.errors**2) == pytest.approx(found.values.var(), rel=0.2)


@pytest.mark.parametrize("level", [0.05, 1, 30])
@pytest.mark.parametrize("change", [-1.5, 0.9])
def test_the_change_of_true_expression_is_recovered_at_any_depth(level, change):
    random, labels = np.random.default_rng(7), np.arange(200_000) % 2
    counts = random.poisson(level * random.lognormal(change * labels, 0.6))[:, None]
    logs = np.log1p(counts)
    total, slope = response_slopes(sparse.csr_array(counts), np.ones(len(labels)))
    before, after = (logs[labels == label].mean(axis=0) for label in (0, 1))
    scale = magnifications(
        (after - before)[None], logs.mean(axis=0), slope / total, before, np.array([1e5])
    )
    assert (scale * (after - before)).item() == pytest.approx(change, rel=0.08)


@pytest.mark.parametrize(("stray", "carried"), [(0.003, 20), (0.3, 60), (4, 300)])
def test_a_guide_is_called_above_its_stray_counts_and_never_from_them(stray, carried):
    random = np.random.default_rng(8)
    strays, has_it = (
        random.poisson(stray * random.lognormal(0, 0.3, 20_000)),
        random.random(20_000) < 0.02,
    )
    counts = strays + has_it * random.poisson(carried * random.lognormal(0, 0.6, 20_000))
    called = counts >= least_umis(counts[counts > 0], 20_000)
    assert (called != has_it).sum() < 0.05 * has_it.sum()
    assert (strays >= least_umis(strays[strays > 0], 20_000)).sum() < 5


def test_sharpening_comes_closer_to_effects_of_few_programmes():
    random = np.random.default_rng(3)
    true = random.normal(size=(40, 2)) @ random.normal(size=(2, 80)) * 0.7
    noisy, nothing = true + random.normal(size=true.shape), np.zeros(true.shape)
    found = sharpened(noisy, nothing + 1, nothing, nothing > 0)
    assert np.mean((found - true) ** 2) < 0.5 * np.mean((noisy - true) ** 2)
