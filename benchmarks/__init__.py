"""Accuracy, speed and memory beside peers. Run one with `python -m benchmarks.<name>`.

Importing this package limits the numerical libraries to one thread, for netdag and peers alike.
"""

import os

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
