"""What a result was made from: the input's checksum and the versions of the software."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import netdag
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.read.formats import input_files

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "anndata", "scikit-learn", "snakemake")


def versions() -> dict[str, str]:
    own = {"netdag": netdag.__version__, "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


def describe_input(path: Path | None, prepared: Prepared) -> dict[str, Any]:
    """The checksum is that of the file, of a folder's files in turn, or else of the targets."""
    checksum = hashlib.sha256()
    if path is None:
        checksum.update("\n".join(prepared.cells + prepared.genes).encode())
        checksum.update(np.ascontiguousarray(prepared.expression).data)
    for file in input_files(path) if path else []:
        with file.open("rb") as stream:
            while piece := stream.read(1 << 20):
                checksum.update(piece)
    return {
        "path": str(path) if path else None,
        "sha256": checksum.hexdigest(),
        "n_cells": prepared.input_shape[0],
        "n_genes": prepared.input_shape[1],
        "values": prepared.values,
    }
