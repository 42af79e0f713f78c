"""Open the HDF5 file that Cell Ranger writes."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

from netdag.inputs.matrices.chunks import Compressed, stored_layer
from netdag.inputs.matrices.features import GENE_KIND, choose_genome
from netdag.inputs.matrices.frames import text_index
from netdag.inputs.matrices.stores import open_hdf5, open_member
from netdag.inputs.source import Source
from netdag.util.errors import NetdagError, some


def matrix_groups(root: Any) -> list[str]:
    """List the groups that hold a matrix: `matrix` since version 3, before that one per genome."""
    return [
        key for key, group in root.items() if isinstance(group, h5py.Group) and "barcodes" in group
    ]


def from_hdf5(path: Path, genome: str | None) -> Source:
    with open_hdf5(path) as root:
        groups = matrix_groups(root)
        if "matrix" in groups:
            key, features = "matrix", root["matrix/features"]
            names = {"gene_ids": "id", "feature_types": "feature_type", "genome": "genome"}
            symbols = features["name"]
        else:
            key = str(choose_genome(groups, genome, path, strict=True))
            features, names, symbols = root[key], {"gene_ids": "genes"}, root[key]["gene_names"]
        var = pd.DataFrame(index=text_index(symbols[()]))
        for column, name in names.items():
            if name in features:
                var[column] = text_index(features[name][()])
        obs = pd.DataFrame(index=text_index(root[key]["barcodes"][()]))
    if key != "matrix":
        var["genome"] = key
    if "feature_types" in var and not any(map(GENE_KIND.fullmatch, var["feature_types"])):
        kinds = some(var["feature_types"].unique())
        raise NetdagError(f"{path} holds no gene expression, only {kinds}. Give the RNA matrix.")
    matrix = partial(open_member, partial(open_hdf5, path), key, _compressed)
    return Source(obs, {"X": stored_layer(matrix, var, len(obs), str(path))})


def _compressed(group: Any) -> Compressed:
    n_genes, n_cells = map(int, group["shape"][()])
    return Compressed(group["data"], group["indices"], group["indptr"], (n_cells, n_genes))
