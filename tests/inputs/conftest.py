import numpy as np
import pytest

from netdag.inputs.opening import open_source
from netdag.settings.read import ReadSettings


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes, unchanged, to a file and returns its path as text."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return write


@pytest.fixture(scope="session")
def opened():
    return lambda data, known=(), **settings: open_source(data, ReadSettings(**settings), known)


@pytest.fixture(scope="session")
def dense():
    """Makes one pass over a layer, checks what a layer promises, and returns the matrix."""

    def dense(layer):
        chunks = list(layer.chunks())
        for chunk in chunks:
            assert chunk.format == "csr" and chunk.dtype == np.float64
            assert chunk.data.all()
            for row in np.split(chunk.indices, chunk.indptr[1:-1]):
                assert (np.diff(row) > 0).all()
        assert sum(chunk.nnz for chunk in chunks) <= layer.stored_values
        return np.vstack([chunk.toarray() for chunk in chunks])

    return dense


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes tiny matrices span many chunks, slabs and pieces, and spill to disk."""
    monkeypatch.setattr("netdag.inputs.matrices.chunks.CHUNK_ENTRIES", 50)
    monkeypatch.setattr("netdag.inputs.matrices.matrix_market.PIECE_ENTRIES", 40)
    monkeypatch.setattr("netdag.inputs.matrices.chunks.MEMORY_BYTES", 100)
