"""The paper's designs, as a user would run them."""

import pytest

import netdag
from benchmarks.accuracy import jaccard_of, run_design
from netdag.simulate import simulate


@pytest.mark.parametrize("network", ["toeplitz", "equal"])
def test_true_dependence_is_removed_with_more_genes_than_cells(network):
    truth = simulate(160, 200, network=network, seed=3)
    result = run_design(truth, ordered=True)
    assert not result.evidence["undone"]
    assert jaccard_of(result, truth, "bcd") > 0.62 > 0.4 > jaccard_of(result, truth, "bcd", "raw")


def test_independent_cells_with_more_genes_than_cells_are_left_alone():
    cells = simulate(100, 150, network="independent", seed=3).to_anndata()
    quick = {"learners": "pc", "resamples": 0, "programs": 0}
    result = netdag.infer(cells, values="as-is", genes="all", blocks="block", **quick)
    assert result.summary["n_dependent_pairs"] == 0
