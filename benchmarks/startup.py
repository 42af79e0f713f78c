"""What the workflow adds to a small run, what the first run adds, and a hard run's CPU time."""

import os
import tempfile
from pathlib import Path
from statistics import median

import netdag
from benchmarks.common import cpu_seconds, data_folder, record
from benchmarks.scale import measure
from netdag.util import notes

REPEATS = 3
IN_PYTHON = "import sys, netdag; netdag.save(netdag.infer(sys.argv[1]), sys.argv[2])"


def main() -> None:
    blood = data_folder() / "pbmc" / "zheng_pbmc500.h5ad"
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder

        def workflow() -> float:
            out = tempfile.mkdtemp(dir=folder)
            return measure("-m", "netdag", "run", blood, "--cores", 2, "--out", out)[0]

        first, n_kernels = workflow(), len(list(Path(folder).rglob("*.nbi")))
        pairs = [
            (measure("-c", IN_PYTHON, blood, tempfile.mkdtemp(dir=folder))[0], workflow())
            for _ in range(REPEATS)
        ]
    in_python, later = map(median, zip(*pairs, strict=True))
    sources = Path(netdag.__file__).parent.rglob("*.py")
    n_all = sum(source.read_text(encoding="utf-8").count("\n@kernel") for source in sources)
    times = {
        "`infer` and `save` in a fresh Python": in_python,
        "`netdag run --cores 2`": later,
        f"The same, the first time, when it compiles {n_kernels} of {n_all} kernels": first,
    }
    with notes.collect(quiet=True):
        netdag.infer(blood, resamples=2)
        screen = data_folder() / "screens" / "papalexi.h5ad"
        seconds, _ = cpu_seconds(lambda: netdag.infer(screen, genes="all"))
    rows = [{"run": run, "s": s, "times the first row": s / in_python} for run, s in times.items()]
    record(
        "startup",
        [*rows, {"run": "`infer` on all 299 genes of 20,729 THP-1 cells, CPU time", "s": seconds}],
        "Default settings. The first three rows are wall time on 500 blood cells (Zheng et al. "
        f"2017), the first two as medians of {REPEATS}. The last is Papalexi et al. 2021.",
        timed=True,
    )


if __name__ == "__main__":
    main()
