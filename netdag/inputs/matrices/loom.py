"""Open a .loom file: dense genes x cells matrices in HDF5."""

import html
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.matrices.chunks import Dense, stored_layer
from netdag.inputs.matrices.frames import as_text, text_index
from netdag.inputs.matrices.stores import open_hdf5, open_member
from netdag.inputs.source import Source
from netdag.util.errors import NetdagError, some

_CELL_NAMES = ("cellid", "obs_names", "cell_id", "cell_names", "cellname", "barcode")
_GENE_NAMES = ("gene", "var_names", "gene_name", "gene_names", "genename", "symbol", "accession")


def from_loom(path: Path) -> Source:
    with open_hdf5(path) as root:
        n_genes, n_cells = root["matrix"].shape
        obs = _attributes(root["col_attrs"], n_cells, _CELL_NAMES)
        var = _attributes(root["row_attrs"], n_genes, _GENE_NAMES)
        keys = {name: f"layers/{name}" for name in root.get("layers", ())} | {"X": "matrix"}
        graphs = list(root.get("col_graphs", ()))
    if isinstance(var.index, pd.RangeIndex):
        raise NetdagError(
            f"{path} has no row attribute `Gene` with the names of the genes. "
            f"It has {some(var.columns) or 'none at all'}."
        )
    obs.index = text_index(obs.index)
    matrix = partial(open_member, partial(open_hdf5, path), wrap=partial(Dense, transposed=True))
    layers = {
        name: stored_layer(partial(matrix, key), var, n_cells, f"{key} of {path}")
        for name, key in keys.items()
    }
    return Source(obs, layers, {name: partial(_graph, path, name, n_cells) for name in graphs})


def _attributes(group: Any, length: int, name_keys: tuple[str, ...]) -> pd.DataFrame:
    """Read the attributes with one value a row, indexed by the first of `name_keys` present."""
    frame = pd.DataFrame(index=range(length))
    for key, array in group.items():
        if array.shape == (length,) and not array.dtype.names:
            values = array[()]
            # Loom 2 stores ASCII, and writes other letters as XML references.
            textual = values.dtype.kind in "OS"
            frame[key] = [html.unescape(as_text(text)) for text in values] if textual else values
    by_folded = {key.casefold(): key for key in frame}
    for key in name_keys:
        if key in by_folded:
            return frame.set_axis(text_index(frame.pop(by_folded[key])))
    return frame


def _graph(path: Path, name: str, n_cells: int) -> sparse.csr_array:
    with open_hdf5(path) as root:
        edges = root["col_graphs"][name]
        ends = (edges["a"][()].astype(np.int64), edges["b"][()].astype(np.int64))
        return sparse.csr_array((edges["w"][()].astype(np.float64), ends), (n_cells, n_cells))
