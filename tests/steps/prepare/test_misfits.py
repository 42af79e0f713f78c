"""Values that are not the cells' expression."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from numpy.testing import assert_array_equal

from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.survey import survey


def logs(counts):
    return np.log2(1 + 1e4 * counts / counts.sum(axis=1, keepdims=True))


def checked(data, **settings):
    return survey(data, PrepareSettings(**settings)).describe()


@pytest.mark.parametrize(
    ("transform", "annotation"),
    [
        (logs, np.resize([58, 60, 94], 120)),
        (logs, np.resize([0, 1, 2], 120)),
        (logs, np.linspace(0.1, 99.7, 120)),
        (logs, np.linspace(-4.1, 6.2, 120)),
        (np.asarray, np.linspace(0.013, 9.31, 120)),
    ],
)
def test_annotation_among_the_genes_changes_nothing(transform, annotation, counts, run, said):
    counts.X = transform(counts.X)
    expected = run(counts)
    assert not said.warnings
    var = pd.DataFrame(index=["age", *counts.var_names])
    data = AnnData(np.c_[annotation, counts.X], counts.obs, var)
    found = run(data)
    assert (found.scale.kind, found.genes) == (expected.scale.kind, expected.genes)
    assert_array_equal(found.expression, expected.expression)
    assert "'age'" in said.warnings[0] and "'age'" in checked(data)


def test_a_listed_stray_stays(counts, run, said):
    counts.X = logs(counts.X)
    counts.X[:, 0] = np.resize([58, 60, 94], 120)
    assert run(counts, genes="G0000,G0001").genes == ["G0000", "G0001"]
    assert "were kept" in said.warnings[0]


def test_annotation_among_the_cells_is_left_out(counts, run, said):
    counts.X = logs(counts.X)
    counts.X[7] = np.linspace(400, 9000, 300).round()
    found = run(counts)
    assert found.scale.kind == "log" and len(found.cells) == 119 and "c0007" not in found.cells
    assert "'c0007'" in said.warnings[0]


def test_a_late_value_that_turns_the_verdict_is_named(make_counts, run, said):
    data = make_counts(260)
    data.X = logs(data.X)
    data.X[250, 3] = 9999
    run(data)
    assert "apart from 'G0003'" in said.warnings[0] and "apart from 'G0003'" in checked(data)


@pytest.mark.parametrize("other", [logs, np.log1p, lambda x: 2 ** logs(x) - 1])
@pytest.mark.parametrize("rows", [slice(0, 40), slice(220, 260)])
def test_counts_merged_with_other_values(other, rows, make_counts, run, said):
    data = make_counts(260)
    data.X[rows] = other(data.X[rows])
    run(data)
    for text in (said.warnings[0], checked(data)):
        assert "220 cells hold whole counts" in text and "and 40 hold" in text


@pytest.mark.parametrize("transform", [np.asarray, logs])
def test_empty_droplets(transform, make_counts, run, said):
    data = make_counts(600)
    share = data.X.sum(axis=0) / data.X.sum()
    data.X[210:] = np.random.default_rng(0).multinomial(12, share, 390)
    data.X = transform(data.X)
    run(data)
    for text in (said.warnings[0], checked(data)):
        assert "390 of the 600 barcodes" in text and "filtered matrix" in text


@pytest.mark.parametrize("part", ["ambiguous", "unspliced", "Ms"])
def test_velocity_layers_give_way(part, counts, make_counts, run, said):
    counts.layers["spliced"] = 2 ** logs(counts.X) - 1
    counts.layers[part] = make_counts(seed=1).X
    counts.X = counts.X - 1
    assert_array_equal(run(counts).expression, run(counts, layer="spliced").expression)
    assert not said.warnings
    del counts.layers["spliced"]
    run(counts)
    assert f"No layer but {part!r}" in said.warnings[0]


def test_arrow_columns_are_like_any_other(counts, run):
    arrow = pytest.importorskip("pyarrow")
    counts.obs["age"], counts.obs["flag"] = np.linspace(1, 2, 120), np.arange(120) % 5 == 0
    settings = {"cell_type": "type", "covariates": ["type", "batch", "age", "flag"]}
    expected, text = run(counts, **settings).design, checked(counts, **settings)
    counts.obs = counts.obs.convert_dtypes(dtype_backend="pyarrow")
    counts.obs["type"] = counts.obs["type"].astype("category")
    counts.obs["price"] = pd.array(range(120), pd.ArrowDtype(arrow.decimal128(5, 1)))
    counts.var["entrez"] = pd.array([None, *range(1, 300)], "int64[pyarrow]")
    assert_array_equal(run(counts, **settings).design, expected)
    assert checked(counts, **settings) == text
