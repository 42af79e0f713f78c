"""Join sparse pieces of cells in canonical order, without holding them all in memory."""

import os
from io import BufferedIOBase
from tempfile import SpooledTemporaryFile, TemporaryFile
from typing import IO, cast

import numpy as np
from scipy import sparse

from netdag.numerics.cells.tall import steps
from netdag.util import scratch
from netdag.util.arrays import Ints
from netdag.util.parallel import in_parallel

_BUFFER = 1 << 20


class Stack:
    def __init__(self, dtype: type = np.float32) -> None:
        self._data, self._columns = _spool(), _spool()
        self._dtype, self._width = np.dtype(dtype), 0
        self._cells, self._lengths = [np.empty(0, np.int64)], [np.empty(0, np.int64)]

    def add(self, cells: Ints, piece: sparse.csr_array) -> None:
        """`cells` are the rows that the piece will have."""
        self._width = piece.shape[1]
        self._cells.append(cells)
        self._lengths.append(np.diff(piece.indptr))
        self._data.write(piece.data.astype(self._dtype, copy=False).data)
        self._columns.write(piece.indices.astype(np.int32, copy=False).data)

    def joined(self, cells: Ints | None = None) -> sparse.csr_array:
        """All rows, or some in the given sequence. This can be asked for only once.

        A large matrix is read-only.
        """
        order, lengths = np.argsort(np.concatenate(self._cells)), np.concatenate(self._lengths)
        order = order if cells is None else order[cells]
        # Rows that follow each other in the pieces too are copied together.
        runs = np.flatnonzero(np.diff(order, prepend=-2, append=-2) != 1)
        ends, starts = np.cumsum(lengths), np.r_[0, np.cumsum(lengths[order])]
        spans = np.column_stack([(ends - lengths)[order[runs[:-1]]], np.diff(starts[runs])])
        data = _as_array(self._data, self._dtype, spans)
        columns = _as_array(self._columns, np.dtype(np.int32), spans)
        if len(data) >= 2**31:
            columns, narrow = scratch.empty(data.shape, np.int64), columns
            columns[:] = narrow
        shape = len(order), self._width
        return sparse.csr_array((data, columns, starts.astype(columns.dtype)), shape=shape)


def _spool() -> IO[bytes]:
    return SpooledTemporaryFile(scratch.MOST_IN_MEMORY // 2, buffering=_BUFFER)


def _as_array(spool: IO[bytes], dtype: np.dtype, spans: Ints) -> np.ndarray:
    """The spool's entries in the sequence of the spans, each a start and a length."""
    shape, (starts, lengths) = (int(spans[:, 1].sum()),), spans.T * dtype.itemsize
    with spool:
        spool.flush()
        if len(spans) == 1 and lengths[0] > scratch.MOST_IN_MEMORY:
            return scratch.mapped(spool, int(starts[0]), shape, dtype)
        # Memory can be filled in the spool's own sequence, which is twice as fast as a sorted copy.
        if lengths.sum() <= 2 * scratch.MOST_IN_MEMORY:
            entries, places = np.empty(shape, dtype), np.cumsum(lengths) - lengths
            view = entries.view(np.uint8).data
            for start, place, length in np.c_[starts, places, lengths][starts.argsort()].tolist():
                spool.seek(start)
                cast(BufferedIOBase, spool).readinto(view[place : place + length])
            return entries
        with TemporaryFile(buffering=_BUFFER) as ordered:
            for start, end in np.c_[starts, starts + lengths].tolist():
                for at in range(start, end, _BUFFER):
                    ordered.write(os.pread(spool.fileno(), min(end - at, _BUFFER), at))
            ordered.flush()
            return scratch.mapped(ordered, 0, shape, dtype)


def part_of(
    values: sparse.csr_array, cells: Ints | None = None, genes: Ints | None = None
) -> sparse.csr_array:
    """Some rows and columns, both in rising order. A large part lies on disk."""
    cells = np.arange(values.shape[0]) if cells is None else cells
    genes = None if genes is None or len(genes) == values.shape[1] else genes
    if len(cells) == values.shape[0] and genes is None:
        return values
    stack, parts = Stack(values.dtype.type), steps(len(cells))

    def cut(rows: slice) -> sparse.csr_array:
        return values[cells[rows]] if genes is None else values[cells[rows]][:, genes]

    for rows, piece in zip(parts, in_parallel(cut, parts), strict=True):
        stack.add(np.arange(len(cells))[rows], piece)
    return stack.joined()
