"""What a result was made from: the input's checksum and the versions of the software."""

import platform
from importlib.metadata import version
from typing import Any

import netdag
from netdag.steps.prepare.prepared import Prepared

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "anndata", "scikit-learn", "snakemake")


def versions() -> dict[str, str]:
    own = {"netdag": netdag.__version__, "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


def describe_input(prepared: Prepared) -> dict[str, Any]:
    return {
        "path": prepared.origin.path,
        "sha256": prepared.origin.checksum,
        "n_cells": prepared.origin.shape[0],
        "n_genes": prepared.origin.shape[1],
        "values": prepared.scale.kind,
    }
