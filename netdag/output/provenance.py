"""What a result was made from: the input's checksum and the versions of the software."""

import hashlib
import platform
from importlib.metadata import version
from typing import Any

import numpy as np

import netdag
from netdag.steps.prepare.prepared import Prepared

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "anndata", "scikit-learn", "snakemake")


def versions() -> dict[str, str]:
    own = {"netdag": netdag.__version__, "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


def describe_input(prepared: Prepared) -> dict[str, Any]:
    return {
        "path": prepared.origin.path,
        "sha256": prepared.origin.checksum or _checksum_of_targets(prepared),
        "n_cells": prepared.origin.shape[0],
        "n_genes": prepared.origin.shape[1],
        "values": prepared.scale.kind,
    }


def _checksum_of_targets(prepared: Prepared) -> str:
    checksum = hashlib.sha256("\n".join(prepared.cells + prepared.genes).encode())
    checksum.update(np.ascontiguousarray(prepared.expression).data)
    return checksum.hexdigest()
