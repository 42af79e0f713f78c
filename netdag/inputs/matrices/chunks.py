"""Serve any stored matrix as chunks of cells, with memory that does not grow with its size."""

import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.source import Layer, Source
from netdag.inputs.text.files import reading
from netdag.util.arrays import Bools
from netdag.util.errors import NetdagError

MEMORY_BYTES = 1 << 27

CHUNK_ENTRIES = 1 << 23
"""Cells times genes in a chunk, and the stored values in a slab of genes."""


class Spool:
    """A spool sorts a matrix's blocks into chunks of rows, in a temporary file if need be."""

    def __init__(self, width: int) -> None:
        self._height, self._width = chunk_height(width), width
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
    """Use single precision if that loses nothing, which saves a third of the file."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if np.array_equal(single, values) else values


def chunk_height(n_genes: int) -> int:
    return max(1, CHUNK_ENTRIES // max(1, n_genes))


@dataclass(frozen=True)
class Compressed:
    """These arrays, in memory or on disk, hold a CSR matrix, or with `by_gene` a CSC one."""

    data: Any
    indices: Any
    indptr: Any
    shape: tuple[int, int]
    by_gene: bool = False

    @property
    def size(self) -> int:
        return int(self.data.shape[0])

    def blocks(self) -> Iterator[sparse.csr_array]:
        """Yield consecutive cells x genes blocks, or with `by_gene` genes x cells blocks."""
        height, width = self.shape[::-1] if self.by_gene else self.shape
        starts = np.asarray(self.indptr[:], dtype=np.int64)
        if len(starts) != height + 1 or starts[0] or (np.diff(starts) < 0).any():
            raise ValueError("the index of its sparse matrix is broken")
        if self.by_gene:
            cuts = np.searchsorted(starts, np.arange(CHUNK_ENTRIES, starts[-1], CHUNK_ENTRIES))
        else:
            cuts = np.arange(0, height, chunk_height(width))
        cuts = np.unique([0, *cuts, height])
        for first, last in pairwise(cuts):
            span = slice(int(starts[first]), int(starts[last]))
            indices = self.indices[span]
            if len(indices) and not 0 <= indices.min() <= indices.max() < width:
                raise ValueError("its sparse matrix has entries outside its shape")
            offsets = (starts[first : last + 1] - span.start).astype(np.int32)
            yield sparse.csr_array(
                (self.data[span].astype(np.float64), indices.astype(np.int32), offsets),
                shape=(last - first, width),
            )


@dataclass(frozen=True)
class Dense:
    """This array, in memory or on disk, is cells x genes, or if `transposed` genes x cells."""

    array: Any
    transposed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[:: -1 if self.transposed else 1])

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def _tile(self) -> tuple[int, ...]:
        """The cells and genes that the file compresses together, and so are best read together."""
        tile = getattr(self.array, "chunks", None) or (1, 1)
        return tuple(tile[:: -1 if self.transposed else 1])

    @property
    def by_gene(self) -> bool:
        return self._tile[0] * self.shape[1] > max(8 * CHUNK_ENTRIES, self._tile[1] * self.shape[0])

    def blocks(self) -> Iterator[sparse.csr_array]:
        """Yield consecutive cells x genes blocks, or with `by_gene` genes x cells blocks."""
        axis = int(self.by_gene)
        height = chunk_height(self.shape[1 - axis])
        step = max(1, height // self._tile[axis]) * self._tile[axis]
        for first in range(0, self.shape[axis], step):
            span = slice(first, first + step)
            band = self.array[span] if self.by_gene == self.transposed else self.array[:, span].T
            for row in range(0, len(band), height):
                yield compress(np.asarray(band[row : row + height]))


Stored = Compressed | Dense


def compress(block: np.ndarray) -> sparse.csr_array:
    """Convert as `csr_array(block)` does, but several times faster and for every numeric type."""
    height, width = block.shape
    flat = block.ravel()
    positions = np.flatnonzero(flat != 0)
    starts = np.searchsorted(positions, np.arange(height + 1) * width).astype(np.int32)
    columns = positions.astype(np.int32) % np.int32(max(1, width))
    return sparse.csr_array((flat[positions].astype(np.float64), columns, starts), block.shape)


def stored_layer(
    open_matrix: Callable[[], AbstractContextManager[Stored]],
    var: pd.DataFrame,
    n_cells: int,
    origin: str,
) -> Layer:
    """Return a layer that opens its matrix anew for each pass. `origin` names it in messages."""
    with open_matrix() as matrix:
        shape, size, by_gene = matrix.shape, matrix.size, matrix.by_gene
    if shape != (n_cells, len(var)):
        raise NetdagError(
            f"{origin} has the shape {shape}, but there are names for {n_cells:,} cells and "
            f"{len(var):,} genes. Export the data again."
        )

    def blocks() -> Iterator[sparse.csr_array]:
        with reading(origin), open_matrix() as matrix:
            yield from matrix.blocks()

    if by_gene:
        return spooled_layer(lambda: transpose(blocks(), len(var)), var, n_cells, size, origin)
    return Layer(var, lambda: map(_canonical, regroup(blocks(), chunk_height(len(var)))), size)


def spooled_layer(
    fill: Callable[[], Spool], var: pd.DataFrame, n_cells: int, size: int, origin: str
) -> Layer:
    """Return a layer whose entries have to be sorted by cell first, which its first pass does."""
    spool = cache(fill)

    def chunks() -> Iterator[sparse.csr_array]:
        with reading(origin):
            yield from map(_canonical, spool().chunks(n_cells))

    return Layer(var, chunks, size)


def select_genes(layer: Layer, keep: Bools) -> Layer:
    if keep.all():
        return layer
    columns = np.flatnonzero(keep)

    def chunks() -> Iterator[sparse.csr_array]:
        return regroup((chunk[:, columns] for chunk in layer.chunks()), chunk_height(len(columns)))

    return Layer(layer.var[keep], chunks, layer.stored_values)


def select_cells(source: Source, keep: Bools) -> Source:
    """Other modalities stay whole, since they are matched by the cells' names."""
    if keep.all():
        return source

    def chunks(layer: Layer) -> Iterator[sparse.csr_array]:
        def kept() -> Iterator[sparse.csr_array]:
            end = 0
            for chunk in layer.chunks():
                yield chunk[keep[end : (end := end + chunk.shape[0])]]

        return regroup(kept(), chunk_height(len(layer.var)))

    def rows(load: Callable[[], Any], is_square: bool) -> Any:
        return load()[keep][:, keep] if is_square else load()[keep]

    return replace(
        source,
        obs=source.obs[keep],
        layers={
            key: replace(one, chunks=partial(chunks, one)) for key, one in source.layers.items()
        },
        obsm={key: partial(rows, load, False) for key, load in source.obsm.items()},
        obsp={key: partial(rows, load, True) for key, load in source.obsp.items()},
    )


def transpose(slabs: Iterable[sparse.csr_array], n_genes: int) -> Spool:
    """Sort consecutive genes x cells slabs by cell."""
    spool, first_gene = Spool(n_genes), 0
    for slab in slabs:
        spool.add(slab.T.tocsr(), first_column=first_gene)
        first_gene += slab.shape[0]
    return spool


def regroup(blocks: Iterable[sparse.csr_array], height: int) -> Iterator[sparse.csr_array]:
    """Cut and join consecutive blocks, so that all but the last have `height` rows."""
    rest = None
    for block in blocks:
        rest = block if rest is None else sparse.vstack([rest, block], format="csr")
        while rest.shape[0] > height:
            yield rest[:height]
            rest = rest[height:]
        if rest.shape[0] == height:
            yield rest
            rest = None
    if rest is not None:
        yield rest


def _canonical(chunk: sparse.csr_array) -> sparse.csr_array:
    chunk.sum_duplicates()
    if not chunk.data.all():
        chunk.eliminate_zeros()
    return chunk
