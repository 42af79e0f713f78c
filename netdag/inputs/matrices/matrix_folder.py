"""Open a Matrix Market file with the files of names beside it, as many pipelines write them."""

import re
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from netdag.inputs.formats import TenxFiles
from netdag.inputs.matrices import matrix_market, name_files
from netdag.inputs.matrices.chunks import select_genes, spooled_layer
from netdag.inputs.matrices.frames import text_index
from netdag.inputs.source import Layer, Source
from netdag.util import notes
from netdag.util.errors import NetdagError

# Those of kallisto, alevin-fry and Parse.
_CELLS_IN_ROWS = re.compile(r"cells_x_genes|quants_mat|all_genes|cell_metadata")


def from_folder(files: TenxFiles) -> Source:
    header = matrix_market.read_header(files.matrix)
    features, barcodes = _fitting_names(files, header.shape)
    var, obs = name_files.gene_table(features), name_files.cell_table(barcodes)
    if files.symbols and len(symbols := name_files.readings(files.symbols)[-1]) == len(var):
        var = var.assign(gene_ids=var.index).set_axis(text_index(symbols[0]))
    genes_in_rows = header.shape == (len(var), len(obs))
    if len(var) == len(obs):
        genes_in_rows = not _CELLS_IN_ROWS.search(files.matrix.name + files.barcodes.name)
        notes.warn(
            f"{files.matrix.name} has as many cells as genes. To judge by the names of the files, "
            f"its genes are the {'rows' if genes_in_rows else 'columns'}; if not, transpose it."
        )
    notes.decide(
        f"The values were read from {files.matrix.name}, the genes from {files.genes.name} and "
        f"the cells from {files.barcodes.name}."
    )
    fill = partial(matrix_market.spool_entries, files.matrix, header, genes_in_rows)
    layer = spooled_layer(fill, var, len(obs), header.n_entries, str(files.matrix))
    return Source(obs, {"X": _without_unspliced(layer)})


def _fitting_names(files: TenxFiles, shape: tuple[int, int]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The size of the matrix settles whether a doubtful first line is a header."""
    genes, cells = name_files.readings(files.genes), name_files.readings(files.barcodes)
    for features, barcodes in product(genes, cells):
        if sorted(shape) == sorted([len(features), len(barcodes)]):
            return features, barcodes
    raise NetdagError(
        f"{files.matrix} is {shape[0]:,} x {shape[1]:,}, but {files.genes.name} has "
        f"{len(genes[0]):,} genes and {files.barcodes.name} has {len(cells[0]):,} cells. One of "
        "them is cut short, or belongs to another sample."
    )


def _without_unspliced(layer: Layer) -> Layer:
    """alevin-fry can list each gene three times: spliced, unspliced (-U) and ambiguous (-A)."""
    names, n_genes = list(layer.var.index), len(layer.var) // 3
    if names != [name + ending for ending in ("", "-U", "-A") for name in names[:n_genes]]:
        return layer
    notes.decide(
        "Each gene's spliced and ambiguous counts were added, and its unspliced counts left out."
    )
    part = np.arange(len(names)) // n_genes
    spliced, ambiguous = select_genes(layer, part == 0), select_genes(layer, part == 2)
    return replace(
        spliced,
        chunks=lambda: (a + b for a, b in zip(spliced.chunks(), ambiguous.chunks(), strict=True)),
    )
