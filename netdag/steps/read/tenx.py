"""Open what Cell Ranger writes: a folder with a Matrix Market file, or an HDF5 file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from netdag.steps.read import matrix_market
from netdag.steps.read.chunks import Compressed, select_genes, spooled_layer, stored_layer
from netdag.steps.read.formats import TenxFiles
from netdag.steps.read.frames import text_index
from netdag.steps.read.headings import is_heading
from netdag.steps.read.source import Layer, Source
from netdag.steps.read.stores import open_hdf5
from netdag.steps.read.table import read_table
from netdag.util import notes
from netdag.util.errors import NetdagError, nearest, some

_EXPRESSION = "Gene Expression"


def matrix_groups(root: Any) -> list[str]:
    """The groups that hold a matrix: `matrix` since version 3, before that one per genome."""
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
            key = _choose_genome(groups, genome, path)
            features, names, symbols = root[key], {"gene_ids": "genes"}, root[key]["gene_names"]
        var = pd.DataFrame(index=text_index(symbols[()]))
        for column, name in names.items():
            if name in features:
                var[column] = text_index(features[name][()])
        obs = pd.DataFrame(index=text_index(root[key]["barcodes"][()]))
    layer = stored_layer(partial(_open_matrix, path, key), var, len(obs), str(path))
    return Source(obs, {"X": _expression_only(layer, genome, path)})


@contextmanager
def _open_matrix(path: Path, key: str) -> Iterator[Compressed]:
    with open_hdf5(path) as root:
        group = root[key]
        n_genes, n_cells = map(int, group["shape"][()])
        yield Compressed(group["data"], group["indices"], group["indptr"], (n_cells, n_genes))


def from_folder(files: TenxFiles, genome: str | None) -> Source:
    header = matrix_market.read_header(files.matrix)
    features, barcodes = _names(files.genes, header.shape), _names(files.barcodes, header.shape)
    n_genes, n_cells = len(features), len(barcodes)
    if header.shape not in ((n_genes, n_cells), (n_cells, n_genes)):
        raise NetdagError(
            f"{files.matrix} is {header.shape[0]:,} x {header.shape[1]:,}, but "
            f"{files.genes.name} has {n_genes:,} genes and {files.barcodes.name} has {n_cells:,} "
            "cells. One of them is cut short, or belongs to another sample."
        )
    var = pd.DataFrame({"gene_ids": features[0]})
    if 2 in features and (features[2] == _EXPRESSION).any():
        var["feature_types"] = features[2]
    # A reference of several genomes puts their names in front of the ids.
    genomes = features[0].str.extract(r"^(.+?)_+ENS[A-Z]*G\d", expand=False)
    if genomes.nunique() > 1:
        var["genome"] = genomes.fillna("")
    var.index = text_index(features.get(1, features[0]))
    genes_in_rows = header.shape == (n_genes, n_cells)
    fill = partial(matrix_market.spool_entries, files.matrix, header, genes_in_rows)
    layer = spooled_layer(fill, var, n_cells, header.n_entries, str(files.matrix))
    obs = pd.DataFrame(index=text_index(barcodes[0]))
    return Source(obs, {"X": _expression_only(layer, genome, files.matrix)})


def _names(path: Path, shape: tuple[int, int]) -> pd.DataFrame:
    """A file of features or barcodes. Cell Ranger writes no header, but R users add one."""
    table = read_table(path, preview=100)
    first = table.head[0].fields
    names = pd.DataFrame([first, *(row.fields for row in table.body())])
    if len(names) - 1 in shape and (not first[0] or is_heading(first[0])):
        names = names[1:] if first[0] else names.iloc[1:, 1:]
    return names.set_axis(range(names.shape[1]), axis=1)


def _choose_genome(genomes: list[str], genome: str | None, origin: Path) -> str:
    if genome is None and len(genomes) > 1:
        raise NetdagError(
            f"{origin} holds several genomes. Set `genome` to one of {some(genomes)}."
        )
    if genome is not None and genome not in genomes:
        raise NetdagError(f"{origin} has no genome {genome!r}. {nearest(genome, genomes)}")
    return genome or genomes[0]


def _expression_only(layer: Layer, genome: str | None, origin: Path) -> Layer:
    """Leave out antibodies, guides and peaks, and the genes of other genomes."""
    var = layer.var
    keep = np.ones(len(var), dtype=bool)
    if "feature_types" in var:
        keep = (var["feature_types"] == _EXPRESSION).to_numpy()
        others = some(var["feature_types"][~keep].unique())
        if not keep.any():
            raise NetdagError(f"{origin} holds no gene expression, only {others}.")
        if others:
            notes.decide(f"{(~keep).sum():,} features that are not genes were left out: {others}.")
    genomes = sorted(set(var["genome"][keep]) - {""}) if "genome" in var else []
    if genomes:
        chosen = _choose_genome(genomes, genome, origin)
        if len(genomes) > 1:
            keep = keep & (var["genome"] == chosen).to_numpy()
            layer = replace(layer, var=_without_prefix(var, chosen))
    return select_genes(layer, keep)


def _without_prefix(var: pd.DataFrame, genome: str) -> pd.DataFrame:
    prefix = re.compile(f"^{re.escape(genome)}_+")
    plain = var.assign(gene_ids=var["gene_ids"].str.replace(prefix, "", regex=True))
    return plain.set_axis(var.index.str.replace(prefix, "", regex=True))
