"""Whole `.h5ad` files without HDF5's locks, which some cluster disks refuse."""

from pathlib import Path
from typing import Any

import h5py
from anndata import AnnData
from anndata.io import read_elem, write_elem


def write_h5ad(adata: AnnData, path: Path) -> None:
    adata.strings_to_categoricals()
    with h5py.File(path, "w", locking=False) as root:
        write_elem(root, "/", adata)


def read_h5ad(path: Path) -> Any:
    with h5py.File(path, "r", locking=False) as root:
        return read_elem(root["/"])
