import os
import sys
from pathlib import Path

import pytest

import netdag
from netdag.util.bundle import bundled


@pytest.mark.cluster
def test_a_cluster_run_gives_the_local_tables(slurm, cells_file, command, tables_in, tmp_path):
    options = ["--values", "as-is", "--n-genes", 12, "--group-by", "kind", "--resamples", 2]
    run = ["netdag", "run", cells_file, "--name", "x", *options, "--n-blocks", "30,90"]
    command(*run, "--out", tmp_path / "local")

    kernels = tmp_path / "kernels"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command(
        *(*run, "--out", tmp_path / "cluster", "--"),
        *("--profile", bundled("profiles/slurm"), "--retries", 0),
        *("--slurm-status-command", "squeue", "--slurm-no-account"),
        *("--slurm-init-seconds-before-status-checks", 3, "--seconds-between-status-checks", 2),
        env=os.environ | {"PATH": path, "NUMBA_CACHE_DIR": str(kernels)},
        timeout=1500,
    )

    assert tables_in(tmp_path / "cluster/x") == tables_in(tmp_path / "local/x")
    assert netdag.load(tmp_path / "cluster/x").summary["groups"]
    jobs = slurm()
    assert all(job.startswith("COMPLETED") for job in jobs)
    for rule, count in {"dependence": 2, "learn": 3, "resample": 3, "group_network": 2}.items():
        assert sum(f"rule_{rule}_" in job for job in jobs) == count, jobs
    assert list(kernels.rglob("*.nbc"))
