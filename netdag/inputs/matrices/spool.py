"""Sort the entries of a matrix into chunks of rows, through a temporary file if they are many."""

import weakref
from collections import defaultdict
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
from scipy import sparse

MEMORY_BYTES = 1 << 27


class Spool:
    """Takes blocks of a matrix in any order, and gives back chunks of `height` rows."""

    def __init__(self, height: int, width: int) -> None:
        self._height, self._width = height, width
        self._file = SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._pieces: defaultdict[int, list[list[tuple[int, int, np.dtype]]]] = defaultdict(list)
        self.size = 0

    def add(self, block: sparse.csr_array, first_row: int = 0, first_column: int = 0) -> None:
        """Add the entries of a block whose top left corner is at the given place."""
        self.size += block.nnz
        values = _narrowed(block.data)
        end = first_row + block.shape[0]
        for chunk in range(first_row // self._height, -(-end // self._height)):
            top = chunk * self._height
            first, last = max(top, first_row), min(top + self._height, end)
            starts = block.indptr[first - first_row : last - first_row + 1]
            span = slice(starts[0], starts[-1])
            if span.stop > span.start:
                rows = np.arange(first - top, last - top, dtype=np.int32)
                columns = (block.indices[span] + first_column).astype(np.int32, copy=False)
                arrays = (rows, np.diff(starts), columns, values[span])
                self._pieces[chunk].append([self._write(array) for array in arrays])

    def chunks(self, n_rows: int) -> Iterator[sparse.csr_array]:
        for chunk, top in enumerate(range(0, n_rows, self._height)):
            shape = (min(self._height, n_rows - top), self._width)
            pieces = [[self._read(*place) for place in piece] for piece in self._pieces[chunk]]
            if not pieces:
                yield sparse.csr_array(shape)
                continue
            rows, counts, columns, values = map(np.concatenate, zip(*pieces, strict=True))
            entries = (values.astype(np.float64), (np.repeat(rows, counts), columns))
            yield sparse.csr_array(entries, shape)

    def _write(self, array: np.ndarray) -> tuple[int, int, np.dtype]:
        offset = self._file.seek(0, 2)
        self._file.write(array.data)
        return offset, array.nbytes, array.dtype

    def _read(self, offset: int, n_bytes: int, dtype: np.dtype) -> np.ndarray:
        self._file.seek(offset)
        return np.frombuffer(self._file.read(n_bytes), dtype)


def _narrowed(values: np.ndarray) -> np.ndarray:
    """The values in single precision if that loses nothing, which saves a third of the file."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if np.array_equal(single, values) else values
