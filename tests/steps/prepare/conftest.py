import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from netdag.settings.data import PrepareSettings
from netdag.util import notes
from tests.stages import prepare


@pytest.fixture
def make_counts():
    """Overdispersed UMI counts at varying depth, with names already in canonical order."""

    def make(n_cells=120, n_genes=300, seed=0):
        rng = np.random.default_rng(seed)
        means = np.outer(rng.lognormal(0, 0.3, n_cells), rng.lognormal(0, 1, n_genes))
        counts = rng.poisson(means * rng.gamma(3, 1 / 3, means.shape)).astype(float)
        obs = pd.DataFrame(
            {"type": np.resize(["B", "NK", "T"], n_cells), "batch": np.resize([1, 2], n_cells)},
            index=[f"c{cell:04}" for cell in range(n_cells)],
        )
        var = pd.DataFrame(index=[f"G{gene:04}" for gene in range(n_genes)])
        return AnnData(counts, obs, var)

    return make


@pytest.fixture
def counts(make_counts):
    return make_counts()


@pytest.fixture
def gaussian(make_counts):
    data = make_counts(60, 8)
    data.X = np.random.default_rng(1).normal(size=data.shape)
    return data


@pytest.fixture
def said():
    """The notes made during a test."""
    with notes.collect(quiet=True) as found:
        yield found


@pytest.fixture
def run(said):
    return lambda data, **settings: prepare(data, PrepareSettings(**settings))
