"""One quick test of each kind that real cells are scored by. None can be won on the simulator.

That of the regulons shares the run of their tutorial.
"""

import anndata
import numpy as np
import pytest

import netdag
from benchmarks import conditions, real_cells

QUICK = {"learners": "ges", "resamples": 6}

pytestmark = pytest.mark.usefixtures("shared_data")


def test_halves_agree():
    given = QUICK | {"n_genes": 50, "n_background": 1000}
    (row,) = real_cells.halves("Zheng", 0, given, [])
    assert row["share"] > 0.45 and row["replicated"] >= 25


def test_arrows_agree_with_knock_outs():
    (row,) = real_cells.arrows("Papalexi", 0, QUICK | {"n_genes": 30, "max_block_size": 1}, [])
    assert row["right"] >= 12 and row["wrong"] <= 1


def test_groups_drawn_by_lot_do_not_differ(shared_data):
    cells = anndata.read_h5ad(shared_data / "related/kang_donors.h5ad")[::4].copy()
    drawn = np.unique(cells.obs["donor"])[::2]
    cells.obs["arm"] = np.where(cells.obs["donor"].isin(drawn), "case", "control")
    settings = conditions.QUICK | {"cell_type": "cell_type", "n_genes": 30, "n_background": 200}
    result = conditions.infer(cells, **settings)
    assert len(result.differences) > 30 and result.differences["q_value"].min() > 0.05
    assert "specific" not in set(result.group_edges["status"])


def test_clusters_of_a_few_unusual_cells_are_not_decorrelated(shared_data):
    cells = anndata.read_h5ad(shared_data / "pbmc/zheng_sorted.h5ad")
    half = cells[np.random.default_rng(0).random(cells.n_obs) < 0.5].copy()
    result = netdag.infer(half, cell_type="cell_type", learners="pc", resamples=0, programs=0)
    assert result.summary["n_dependent_pairs"] == 0
