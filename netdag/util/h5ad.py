"""Whole `.h5ad` files without HDF5's locks, which some cluster disks refuse."""

from pathlib import Path
from typing import Any

import h5py
from anndata import AnnData
from anndata.io import read_elem, write_elem

from netdag.util import scratch


def write_h5ad(adata: AnnData, path: Path) -> None:
    adata.strings_to_categoricals()
    with h5py.File(path, "w", locking=False) as root:
        write_elem(root, "/", adata)


def read_h5ad(path: Path, in_memory: bool = True) -> Any:
    """Without `in_memory`, the dense matrices of expression stay in the file, and are read-only."""

    def matrix(stored: Any) -> Any:
        if isinstance(stored, h5py.Dataset) and (start := stored.id.get_offset()):
            with path.open("rb") as file:
                return scratch.mapped(file, start, stored.shape, stored.dtype)
        return read_elem(stored)

    with h5py.File(path, "r", locking=False) as root:
        if in_memory:
            return read_elem(root["/"])
        layers = {name: matrix(layer) for name, layer in root["layers"].items()}
        rest = {name: read_elem(root[name]) for name in root.keys() - {"X", "layers"}}
        return AnnData(matrix(root["X"]), layers=layers, **rest)
