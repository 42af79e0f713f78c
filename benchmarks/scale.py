"""The whole workflow on a large sparse file, beside scanpy's standard steps; and its growth."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import psutil
from anndata.io import sparse_dataset, write_elem
from scipy import sparse
from scipy.optimize import brentq

from benchmarks.common import print_table
from netdag.simulate import simulate

N_GENES, N_TARGETS, DENSITY, BLOCK = 20_000, 500, 0.05, 25
CELLS_PER_WRITE = 10_000

SCANPY = """
import sys
import scanpy as sc
adata = sc.read_h5ad(sys.argv[1])
sc.pp.normalize_total(adata, target_sum=1e4)
sc.pp.log1p(adata)
sc.pp.highly_variable_genes(adata, n_top_genes=2000)
sc.pp.pca(adata, n_comps=50)
sc.pp.neighbors(adata)
"""


def write_counts(path: Path, n_cells: int) -> None:
    """One cell type, the hardest case for clustering, with related cells in blocks.

    500 well-expressed genes follow a DAG. The others share an effect per block.
    """
    random, truth = np.random.default_rng(0), simulate(2000, N_TARGETS, network="independent")
    effects = np.linalg.inv(np.eye(N_TARGETS) - truth.coefficients)
    effects *= np.sqrt(truth.noise_variance)[:, None]
    effects /= np.linalg.norm(effects, axis=0)
    levels = random.lognormal(-1, 1.3, N_GENES - N_TARGETS)
    levels *= brentq(lambda scale: _share_counted(scale * levels) - DENSITY, 0, 10)

    def draw_block() -> sparse.csr_matrix:
        shared, own = random.normal(size=N_TARGETS), random.normal(size=(BLOCK, N_TARGETS))
        targets = random.poisson(np.exp((0.7**0.5 * shared + 0.3**0.5 * own) @ effects))
        # Dealing a block's molecules out to its cells is much faster than a draw for each count.
        molecules = random.poisson(BLOCK * levels * random.lognormal(0, 0.4, len(levels)))
        genes = np.repeat(np.arange(len(levels)), molecules)
        places = random.integers(BLOCK, size=len(genes)), genes
        others = sparse.csr_matrix((np.ones(len(genes)), places), (BLOCK, len(levels)))
        return sparse.hstack([sparse.csr_matrix(targets), others], "csr", np.float32)

    obs = pd.DataFrame(index=random.permutation(n_cells).astype(str))
    anndata.AnnData(obs=obs, var=pd.DataFrame(index=map(str, range(N_GENES)))).write_h5ad(path)
    with h5py.File(path, "a") as file:
        for start in range(0, n_cells, CELLS_PER_WRITE):
            n_rows = min(CELLS_PER_WRITE, n_cells - start)
            counts = sparse.vstack([draw_block() for _ in range(-(-n_rows // BLOCK))], "csr")
            counts = counts[random.permutation(n_rows)]
            if start:
                sparse_dataset(file["X"]).append(counts)
            else:
                write_elem(file, "X", counts, dataset_kwargs={"indptr_dtype": "int64"})


def _share_counted(levels: np.ndarray) -> float:
    """About six in ten of the targets' counts are not zero."""
    return (0.62 * N_TARGETS + np.sum(1 - np.exp(-1.08 * levels))) / N_GENES


def measure(*command: object) -> tuple[float, float]:
    """Wall seconds, and the peak of the summed resident memory of all processes in GB."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak / 1e9


def run_netdag(data: Path) -> dict[str, float]:
    out = data.with_suffix(".results")
    shutil.rmtree(out, ignore_errors=True)
    options = "--out", out, "--cores", 1, "--n-genes", N_TARGETS, "--resamples", 0
    seconds, memory = measure("-m", "netdag", "run", data, *options)
    steps = {
        log.stem: float(re.findall(r"Finished in ([\d.]+) s", log.read_text())[-1])
        for log in sorted(out.glob("*/logs/*.log"), key=lambda log: log.stat().st_mtime)
    }
    print(", ".join(f"{step} {time:g} s" for step, time in steps.items()))
    return {"seconds": seconds, "in steps": sum(steps.values()), "peak GB": memory}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=100_000)
    parser.add_argument("--folder", type=Path, help="keeps the simulated files between runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.folder or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        sizes = arguments.cells // 10, arguments.cells
        files = [folder / f"cells{n_cells}.h5ad" for n_cells in sizes]
        for file, n_cells in zip(files, sizes, strict=True):
            if not file.exists():
                write_counts(file, n_cells)
        run_netdag(files[0])  # Compiles the kernels, if they are not yet.
        small, large = map(run_netdag, files)
        seconds, memory = measure("-c", SCANPY, files[1])
    print_table(
        [
            {"program": "netdag", "cells": sizes[0], **small},
            {"program": "netdag", "cells": sizes[1], **large},
            {"program": "scanpy", "cells": sizes[1], "seconds": seconds, "peak GB": memory},
        ]
    )
    print(f"netdag takes {large['seconds'] / seconds:.2f} times scanpy's time.")
    for key in ("seconds", "in steps"):
        print(f"Ten times the cells cost {large[key] / small[key]:.1f} times the time ({key}).")


if __name__ == "__main__":
    main()
