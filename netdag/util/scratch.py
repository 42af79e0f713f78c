"""Arrays that may be too large for memory, and then lie in a file."""

import errno
import mmap
import os
import threading
import time
from functools import cache
from math import prod
from tempfile import TemporaryFile
from typing import IO, Any
from weakref import WeakSet

import numpy as np
from numpy.typing import DTypeLike

MOST_IN_DOUBLE = 1 << 24
"""Values. A larger table of expression is kept in single precision."""
MOST_IN_MEMORY = 1 << 28
"""Bytes."""

_maps: WeakSet[mmap.mmap] = WeakSet()
_turn = threading.Lock()


def table(n_rows: int, n_columns: int) -> np.ndarray:
    """An empty array for expression values."""
    dtype = np.float32 if n_rows * n_columns > MOST_IN_DOUBLE else np.float64
    return empty((n_rows, n_columns), dtype)


def empty(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    if (size := prod(shape) * np.dtype(dtype).itemsize) <= MOST_IN_MEMORY:
        return np.empty(shape, dtype)
    with TemporaryFile() as file:
        file.truncate(size)
        _reserve(file, size)
        return mapped(file, 0, shape, dtype, mmap.ACCESS_WRITE)


def _reserve(file: IO[bytes], size: int) -> None:
    """A disk that filled up later would end the process without a message. Not all can reserve."""
    try:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
            raise


def mapped(
    file: IO[bytes], start: int, shape: tuple[int, ...], dtype: Any, access: int = mmap.ACCESS_READ
) -> np.ndarray:
    """The array that a file holds from byte `start`. It outlives the open file."""
    before, size = start % mmap.ALLOCATIONGRANULARITY, prod(shape) * np.dtype(dtype).itemsize
    pages = mmap.mmap(file.fileno(), before + size, access=access, offset=start - before)
    if size > MOST_IN_MEMORY and hasattr(mmap, "MADV_DONTNEED"):
        with _turn:
            _maps.add(pages)
            _start_handing_back()
    return np.frombuffer(pages, dtype, offset=before).reshape(shape)


@cache
def _start_handing_back() -> None:
    threading.Thread(target=_hand_back, daemon=True).start()


def _hand_back() -> None:
    """Pages that were touched count as the process's memory, and a cluster ends a job for those.

    The system's file cache keeps them for as long as it has room, so nothing is lost.
    """
    while True:
        time.sleep(0.1)
        with _turn:
            for pages in _maps:
                pages.madvise(mmap.MADV_DONTNEED)
                del pages  # Or its file would be kept.
