"""Where the demo's time goes: compiling, starting jobs, and the steps themselves."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import print_table


def run_demo(out: Path, kernels: Path) -> dict[str, float]:
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-m", "netdag", "demo", "--cores", "2", "--out", str(out)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(kernels)}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    logs = "".join(log.read_text() for log in out.glob("*/**/*.log"))
    in_stages = [float(seconds) for seconds in re.findall(r"Finished in ([\d.]+) s", logs)]
    return {
        "jobs": len(in_stages),
        "wall s": time.perf_counter() - start,
        "CPU s": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
        "s in steps": sum(in_stages),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = ("first, with compiling", "later")
        print_table([{"run": run} | run_demo(folder / run, folder / "kernels") for run in runs])
