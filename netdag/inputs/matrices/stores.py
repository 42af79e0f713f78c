"""Open HDF5 files and zarr stores, which look alike from then on: groups of arrays."""

import errno
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import h5py

from netdag.inputs.text.files import reading
from netdag.util import notes

OpenStore = Callable[[], AbstractContextManager[Any]]
"""Opens the root group. Any failure while it is open is reported as a fault of the file."""


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    with reading(path), _hdf5_file(path) as root:
        yield root


def _hdf5_file(path: Path) -> h5py.File:
    """A lock shows that another program is still writing, but many cluster disks have none."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or "lock" not in str(error):
            raise
    return h5py.File(path, "r", locking=False)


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


@contextmanager
def open_member(
    open_store: OpenStore, key: str, wrap: Callable[[Any], Any] = lambda member: member
) -> Iterator[Any]:
    """Open a group or an array within a store, and hand it to `wrap`."""
    with open_store() as root:
        yield wrap(root[key])


def zipped_root(path: Path) -> str | None:
    """Find the folder of a zip archive in which a zarr store starts, if it holds one."""
    with zipfile.ZipFile(path) as archive:
        members = map(PurePosixPath, archive.namelist())
    groups = [member.parts[:-1] for member in members if member.name in (".zgroup", "zarr.json")]
    return min(map("/".join, groups), key=len, default=None)


def check_chunks(values: Any, indices: Any) -> None:
    """Zarr writes no chunk that is all zeros, and so reads a lost chunk as zeros.

    The indices of a sparse matrix have no long run of zeros. Its values may have.
    """
    if isinstance(values, h5py.Dataset) or not values.shape[0]:
        return
    for array in (indices, values):
        lone_last_entry = array.shape[0] % array.chunks[0] == 1
        if (n_present := array.nchunks_initialized) >= array.nchunks - lone_last_entry:
            continue
        if array is indices or not n_present:
            raise ValueError(f"parts of {array.path} are missing")
        notes.warn(
            f"The zarr store has no file for some chunks of {array.path}, which were read as "
            "zeros. That is right if values were set to zero; if not, copy the store again."
        )
