"""Open HDF5 files and zarr stores, which look alike from then on: groups of arrays."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import h5py

from netdag.steps.read.faults import reading

OpenStore = Callable[[], AbstractContextManager[Any]]
"""Opens the root group. Any failure while it is open is reported as a fault of the file."""


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    with reading(path), h5py.File(path, "r") as root:
        yield root


@contextmanager
def open_zarr(path: Path) -> Iterator[Any]:
    import zarr

    # Consolidated metadata goes stale when a store is edited in place.
    with reading(path):
        if path.is_dir():
            yield zarr.open_group(path, mode="r", use_consolidated=False)
            return
        with zarr.storage.ZipStore(path, mode="r") as store:
            yield zarr.open_group(store, mode="r", path=zipped_root(path), use_consolidated=False)


def zipped_root(path: Path) -> str | None:
    """The folder of a zip archive in which a zarr store starts; None if it holds no store."""
    with zipfile.ZipFile(path) as archive:
        members = map(PurePosixPath, archive.namelist())
    groups = [member.parts[:-1] for member in members if member.name in (".zgroup", "zarr.json")]
    return min(map("/".join, groups), key=len, default=None)


def require_all_chunks(*arrays: Any) -> None:
    """Zarr reads a lost chunk as zeros, which the arrays of a sparse matrix are not made of."""
    for array in arrays:
        # Only a last chunk can be so short that it is all zero, and then rightly left out.
        if isinstance(array, h5py.Dataset) or not array.shape[0]:
            continue
        short_tail = array.shape[0] % array.chunks[0] == 1
        if array.nchunks_initialized < array.nchunks - short_tail:
            raise ValueError(f"parts of {array.path} are missing")
