"""The one door for expression data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from netdag.read import annotated
from netdag.read.faults import reading, require
from netdag.read.source import Source
from netdag.settings.read import ReadSettings

if TYPE_CHECKING:
    from anndata import AnnData


def open_source(
    data: "str | Path | AnnData", settings: ReadSettings, known_genes: Sequence[str] = ()
) -> Source:
    """Open a file, a folder or an AnnData."""
    if not isinstance(data, str | Path):
        return annotated.from_memory(data)
    require(Path(data))
    return annotated.from_store(partial(_open_hdf5, Path(data)), data)


@contextmanager
def _open_hdf5(path: Path) -> Iterator[Any]:
    with reading(path), h5py.File(path, "r") as root:
        yield root
