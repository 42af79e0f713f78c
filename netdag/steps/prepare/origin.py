"""What later steps need of the input itself, so that none opens it again."""

import hashlib
from pathlib import Path

import numpy as np

from netdag.inputs.formats import input_files
from netdag.inputs.source import Source
from netdag.util.arrays import Floats, Ints


def checksum_of(path: str | None, names: list[str], expression: Floats) -> str:
    """That of the file, of a folder's files in turn, or else of the targets."""
    checksum = hashlib.sha256()
    if path is None:
        checksum.update("\n".join(names).encode())
        checksum.update(np.ascontiguousarray(expression).data)
    for file in input_files(Path(path).expanduser()) if path else []:
        with file.open("rb") as stream:
            while piece := stream.read(1 << 20):
                checksum.update(piece)
    return checksum.hexdigest()


def own_umap(source: Source, cell_rows: Ints) -> Floats | None:
    if "X_umap" not in source.obsm:
        return None
    places = np.asarray(source.obsm["X_umap"]())
    usable = places.ndim == 2 and len(places) == len(source.obs) and places.dtype.kind in "fiu"
    return places[cell_rows, :2].astype(float) if usable and places.shape[1] > 1 else None
