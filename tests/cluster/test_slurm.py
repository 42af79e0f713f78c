import os
import sys
from collections import Counter
from pathlib import Path

import pytest

import netdag
from netdag.simulate import simulate_counts
from netdag.util.bundle import bundled

QUICK = "--learners", "ges", "--resamples", 2


@pytest.fixture
def both_ways(slurm, command, tables_in, tmp_path):
    """Run locally and on the cluster. Returns the cluster's result, and its jobs as text."""

    def run(*arguments):
        earlier, arguments = slurm(), ["netdag", "run", *arguments, "--name", "x"]
        command(*arguments, "--out", tmp_path / "local")
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        command(
            *(*arguments, "--out", tmp_path / "cluster", "--"),
            *("--profile", bundled("profiles/slurm"), "--retries", 0),
            *("--slurm-status-command", "squeue", "--slurm-no-account"),
            *("--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 1),
            env=os.environ | {"PATH": path},
            timeout=1500,
        )
        assert tables_in(tmp_path / "cluster/x") == tables_in(tmp_path / "local/x")
        assert all(job.startswith("COMPLETED") for job in slurm())
        new = Counter(slurm()) - Counter(earlier)
        return netdag.load(tmp_path / "cluster/x"), " ".join(new.elements())

    return run


@pytest.mark.cluster
def test_groups_and_several_cell_networks(both_ways, cells_file):
    options = ["--values", "as-is", "--n-genes", 12, "--group-by", "kind", "--resamples", 8]
    result, jobs = both_ways(cells_file, *options, "--n-blocks", "30,90")
    assert result.summary["groups"]
    for rule, count in {"dependence": 2, "learn": 3, "resample": 2, "group_network": 2}.items():
        assert jobs.count(f"rule_{rule}_") == count, jobs


@pytest.mark.cluster
def test_regulons(both_ways, transcriptome, tmp_path):
    transcriptome.write_h5ad(path := tmp_path / "cells.h5ad")
    result, jobs = both_ways(path, "--preset", "regulons", "--cell-type", "kind", *QUICK)
    assert "PAX5" in result.activity
    assert jobs.count("rule_leaves_") == 4, jobs


@pytest.mark.cluster
def test_a_screen(both_ways, tmp_path):
    truth = simulate_counts(1000, 10, n_background=200, level=4, n_perturbed=3)
    truth.adata.write_h5ad(path := tmp_path / "screen.h5ad")
    options = "--perturbation", "perturbation", "--genes", ",".join(truth.genes)
    assert both_ways(path, *options, *QUICK)[0].perturbations["worked"].all()
