"""Join sparse pieces of cells in canonical order, without holding them all in memory."""

from tempfile import SpooledTemporaryFile

import numpy as np
from scipy import sparse

from netdag.numerics.cells.tall import steps
from netdag.util import scratch
from netdag.util.arrays import Ints


class Stack:
    def __init__(self, dtype: type = np.float32) -> None:
        self._entries = SpooledTemporaryFile(scratch.MOST_IN_MEMORY)  # noqa: SIM115
        self._dtype, self._width = np.dtype(dtype), 0
        self._pieces: list[tuple[Ints, Ints]] = []

    def add(self, cells: Ints, piece: sparse.csr_array) -> None:
        """`cells` are the rows that the piece will have."""
        self._width = piece.shape[1]
        self._pieces.append((cells, np.diff(piece.indptr)))
        self._entries.write(piece.data.astype(self._dtype, copy=False).data)
        self._entries.write(piece.indices.astype(np.int32, copy=False).data)

    def joined(self) -> sparse.csr_array:
        """The whole matrix. This can be asked for only once."""
        starts = np.zeros(1 + sum(len(cells) for cells, _ in self._pieces), dtype=np.int64)
        for cells, lengths in self._pieces:
            starts[cells + 1] = lengths
        size = int(np.cumsum(starts, out=starts)[-1])
        data, columns = scratch.empty((size,), self._dtype), scratch.empty((size,), np.int32)
        with self._entries as entries:
            entries.seek(0)
            for cells, _ in self._pieces:
                spans = list(zip(starts[cells].tolist(), starts[cells + 1].tolist(), strict=True))
                if (np.diff(cells) == 1).all():
                    spans = [(spans[0][0], spans[-1][1])] if spans else []
                for view in data.data, columns.data:
                    for start, end in spans:
                        entries.readinto(view[start:end])
        shape = len(starts) - 1, self._width
        if size >= 2**31:
            columns, narrow = scratch.empty((size,), np.int64), columns
            columns[:] = narrow
        return sparse.csr_array((data, columns, starts.astype(columns.dtype)), shape=shape)


def part_of(
    values: sparse.csr_array, cells: Ints | None = None, genes: Ints | None = None
) -> sparse.csr_array:
    """Some rows and columns, both in rising order. A large part lies on disk."""
    cells = np.arange(values.shape[0]) if cells is None else cells
    genes = None if genes is None or len(genes) == values.shape[1] else genes
    if len(cells) == values.shape[0] and genes is None:
        return values
    stack = Stack(values.dtype.type)
    for rows in steps(len(cells)):
        piece = values[cells[rows]]
        stack.add(np.arange(len(cells))[rows], piece if genes is None else piece[:, genes])
    return stack.joined()
