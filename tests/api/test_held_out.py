"""What held-out cells decide, on data where each verdict is the right one."""

import anndata
import numpy as np
import pandas as pd
import pytest

import netdag
from benchmarks.real_cells import HALVED, agreement, first_half
from netdag.output.report.dependence import dependence_answers
from netdag.simulate import simulate_counts

QUICK = {"learners": "ges", "resamples": 0}


@pytest.fixture(scope="module")
def programs():
    return simulate_counts(8000, 40, n_edges=10, n_background=210, programs=6, level=0.3, seed=70)


@pytest.fixture(scope="module")
def of_programs(programs):
    return netdag.infer(programs.adata, genes=programs.genes, learners="ges", resamples=10)


def test_programs_are_called_coregulation_and_get_less_correction(of_programs, tmp_path):
    summary = of_programs.summary
    tried = dict(summary["held_out"]["agreement_by_correction"])
    assert summary["noise_correction"] < 1 and tried[1] < summary["halves_agree"]
    assert list(summary)[1:3] == ["answer", "meaning"] and summary["answer"] == "co-regulation"
    netdag.save(of_programs, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.index("direct and indirect links could not be told") < page.index('class="opening"')


def test_a_sparse_network_gets_the_full_correction_and_beats_factors():
    truth = simulate_counts(5000, 20, n_background=210, level=2, seed=71)
    summary = netdag.infer(truth.adata, genes=truth.genes, **QUICK).summary
    assert (summary["answer"], summary["noise_correction"]) == ("network", 1)
    assert summary["halves_agree"] > 0.8


def test_noise_is_called_nothing():
    noise = simulate_counts(1500, 30, n_edges=0, n_background=210, seed=72)
    result = netdag.infer(noise.adata, genes=noise.genes, learners="ges")
    assert result.summary["answer"] == "nothing" and len(result.edges) <= 1


def test_min_confidence_cuts_the_edges_and_not_the_ranking(programs, of_programs):
    settings = {"genes": programs.genes, "learners": "ges", "resamples": 10}
    everything = netdag.infer(programs.adata, min_confidence=0, **settings)
    kept = everything.edges.query("confidence >= 0.5")
    assert len(kept) < len(everything.edges)
    assert agreement(kept, of_programs.edges)["share"] == 1
    assert len(of_programs.ranking) == 40 * 39


@pytest.mark.parametrize("correction", [0, 0.5, 1])
def test_a_weight_is_that_of_true_expression_whatever_the_correction(correction):
    truth = simulate_counts(8000, 2, n_edges=1, n_background=210, level=2, seed=73)
    source, target = (truth.genes[end] for end in np.argwhere(truth.dag)[0])
    settings = {"genes": truth.genes, "required": [(source, target)], "max_block_size": 1}
    result = netdag.infer(truth.adata, noise_correction=correction, **settings, **QUICK)
    assert result.reliability["reliability"].max() < 0.7
    assert result.edges["weight"].item() == pytest.approx(truth.coefficients.sum(), rel=0.15)


@pytest.mark.parametrize("value", [1.5, -0.1, "all"])
def test_a_correction_that_is_no_share_is_refused(cells, value):
    with pytest.raises(netdag.NetdagError, match="`auto` or a share from 0 to 1"):
        netdag.infer(cells, noise_correction=value)


def test_the_cheaper_tests_of_a_large_network_are_reported(monkeypatch):
    truth = simulate_counts(1000, 12, n_background=210, level=2, seed=74)
    said = []
    for largest in (12, 11):
        monkeypatch.setattr("netdag.numerics.learners.fit.LARGEST_EXACT", largest)
        result = netdag.infer(truth.adata, genes=truth.genes, noise_correction=1, **QUICK)
        said.append(any("For the exact test" in line for line in result.summary["warnings"]))
    assert said == [False, True]


def test_decorrelation_of_blocks_clustered_on_real_targets_is_undone(shared_data):
    cells = anndata.read_h5ad(shared_data / "screens/frangieh_ifng.h5ad")[:5000].copy()
    settings = {"size_factors": "total_counts", "genes": "all"} | QUICK
    result = netdag.infer(cells, **settings)
    assert dependence_answers(result)[1].verdict == "No, so it was undone"
    assert any("tried and undone" in line for line in result.summary["decisions"])
    pd.testing.assert_frame_equal(
        result.edges, netdag.infer(cells, max_block_size=1, **settings).edges
    )


def test_edges_of_real_cells_replicate_as_often_as_predicted(shared_data):
    file, settings = HALVED["Papalexi"]
    cells, settings = (
        anndata.read_h5ad(shared_data / file),
        settings | {"max_block_size": 1} | QUICK,
    )
    whole, half = netdag.infer(cells, n_genes=50, **settings), first_half(cells, None, seed=9)
    genes = list(whole.adata.var_names)
    found = agreement(
        *(netdag.infer(cells[part].copy(), genes=genes, **settings).edges for part in (half, ~half))
    )
    assert found["share"] > 0.65 and found["replicated"] > 100
    assert whole.summary["halves_agree"] == pytest.approx(found["share"], abs=0.08)


def test_a_short_ranking_is_the_head_of_the_whole():
    cells = simulate_counts(300, 12, n_background=0, seed=0).adata
    quick = {"learners": "ges", "resamples": 0, "programs": 0, "max_block_size": 1}
    whole, short = (netdag.infer(cells, ranking_length=n, **quick).ranking for n in (1000, 41))
    assert whole["score"].duplicated().any() and short.equals(whole.head(41))
