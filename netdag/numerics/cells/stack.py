"""Join sparse pieces of cells in canonical order, without holding them all in memory."""

import mmap
import os
from tempfile import SpooledTemporaryFile, TemporaryFile
from typing import IO

import numpy as np
from scipy import sparse

from netdag.numerics.cells.packed import Packed, joined_spans, spans_of
from netdag.numerics.cells.tall import steps
from netdag.util import scratch
from netdag.util.arrays import Ints
from netdag.util.parallel import in_parallel

_BUFFER = 1 << 20
_IN_SPOOL = 8
"""A spool moves to a file at this fraction of the largest array, since a run has several."""
_NARROW: np.dtype = np.dtype(np.uint16)


class Stack:
    """If it is `narrow`, counts and columns take two bytes each for as long as they fit."""

    def __init__(self, dtype: type = np.float32, narrow: bool = False) -> None:
        self._data, self._columns, self._width = _spool(), _spool(), 0
        self._wide, self._is_narrow = np.dtype(dtype), narrow
        self._dtype = _NARROW if narrow else self._wide
        self._cells, self._lengths = [np.empty(0, np.int64)], [np.empty(0, np.int64)]

    def add(self, cells: Ints, piece: sparse.csr_array) -> None:
        """`cells` are the rows that the piece will have."""
        self._width = piece.shape[1]
        self._cells.append(cells)
        self._lengths.append(np.diff(piece.indptr))
        with np.errstate(invalid="ignore"):
            data = piece.data.astype(self._dtype, copy=False)
        if self._dtype != self._wide and not np.array_equal(data, piece.data):
            self._widen()
            data = piece.data.astype(self._dtype, copy=False)
        self._data.write(data.data)
        self._columns.write(piece.indices.astype(self._column_type, copy=False).data)

    def packed(self, cells: Ints | None = None) -> Packed:
        """All rows, or some in the given sequence. This can be asked for only once."""
        order, lengths = np.argsort(np.concatenate(self._cells)), np.concatenate(self._lengths)
        order = order if cells is None else order[cells]
        spans = spans_of(np.r_[0, np.cumsum(lengths)], order)
        data = _as_array(self._data, self._dtype, spans)
        columns = _as_array(self._columns, self._column_type, spans)
        return Packed(data, columns, np.r_[0, np.cumsum(lengths[order])], self._width)

    def joined(self, cells: Ints | None = None) -> sparse.csr_array:
        """The same as a matrix, which is read-only if a large one had to be sorted."""
        rows = self.packed(cells)
        columns = rows.columns
        if len(columns) >= 2**31:
            columns = scratch.empty(columns.shape, np.int64)
            columns[:] = rows.columns
        return sparse.csr_array((rows.data, columns, rows.starts.astype(columns.dtype)), rows.shape)

    @property
    def _column_type(self) -> np.dtype:
        fits = self._is_narrow and self._width <= np.iinfo(_NARROW).max
        return _NARROW if fits else np.dtype(np.int32)

    def _widen(self) -> None:
        narrow, self._data, self._dtype = self._data, _spool(), self._wide
        with narrow:
            narrow.seek(0)
            while block := narrow.read(_BUFFER):
                self._data.write(np.frombuffer(block, _NARROW).astype(self._wide).data)


def _spool() -> IO[bytes]:
    return SpooledTemporaryFile(scratch.MOST_IN_MEMORY // _IN_SPOOL, buffering=_BUFFER)


def _as_array(spool: IO[bytes], dtype: np.dtype, spans: Ints) -> np.ndarray:
    """The spool's entries in the sequence of the spans."""
    with spool:
        spool.flush()
        if (size := spool.tell()) <= scratch.MOST_IN_MEMORY // _IN_SPOOL:
            spool.seek(0)
            return joined_spans(np.frombuffer(spool.read(), dtype), spans)
        entries = scratch.mapped(spool, 0, (size // dtype.itemsize,), dtype, mmap.ACCESS_WRITE)
        if len(spans) == 1:
            return entries[slice(*spans[0])]
        if size <= 2 * scratch.MOST_IN_MEMORY or not np.diff(spans).any():
            return joined_spans(entries, spans)
        with TemporaryFile(buffering=_BUFFER) as ordered:
            for start, end in (spans * dtype.itemsize).tolist():
                for at in range(start, end, _BUFFER):
                    ordered.write(os.pread(spool.fileno(), min(end - at, _BUFFER), at))
            ordered.flush()
            return scratch.mapped(ordered, 0, (int(np.diff(spans).sum()),), dtype)


def part_of(values: sparse.csr_array, cells: Ints) -> sparse.csr_array:
    """Some rows in rising order. A large part lies on disk."""
    if len(cells) == values.shape[0]:
        return values
    stack, places = Stack(values.dtype.type), np.arange(len(cells))
    for part in in_parallel(lambda rows: (places[rows], values[cells[rows]]), steps(len(cells))):
        stack.add(*part)
    return stack.joined()
