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
import numpy as np
import psutil
from scipy import sparse

from benchmarks.common import print_table
from netdag.simulate import simulate

N_GENES, N_TARGETS, DENSITY, BLOCK = 20_000, 500, 0.05, 25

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
    random = np.random.default_rng(0)
    latent = simulate(n_cells, N_TARGETS, network="equal", block_size=BLOCK).expression
    latent /= latent.std(axis=0)
    levels = random.lognormal(-1, 1.3, N_GENES - N_TARGETS)

    def draw(rows: np.ndarray, scale: float) -> sparse.csr_matrix:
        others = scale * levels * random.lognormal(0, 0.4, len(levels))
        rates = np.hstack([np.exp(rows), np.broadcast_to(others, (len(rows), len(others)))])
        return sparse.csr_matrix(random.poisson(rates).astype(np.float32))

    scale = 0.05
    for _ in range(12):
        scale *= DENSITY / (draw(latent[:: n_cells // 200], scale).nnz / (200 * N_GENES))
    blocks = [draw(latent[start : start + BLOCK], scale) for start in range(0, n_cells, BLOCK)]
    counts = sparse.vstack(blocks, format="csr")[random.permutation(n_cells)]
    print(f"{n_cells:,} cells: {counts.nnz / n_cells / N_GENES:.1%} of the counts are not zero.")
    anndata.AnnData(counts).write_h5ad(path)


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
