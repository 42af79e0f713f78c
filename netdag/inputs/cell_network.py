"""A network among the cells that the user supplies, in place of clustering."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.labels.columns import as_labels, is_missing
from netdag.inputs.priors.lists import read_pairs
from netdag.inputs.source import Source
from netdag.numerics.cells.network import CellNetwork
from netdag.settings.data import PrepareSettings
from netdag.util import limits, notes
from netdag.util.errors import NetdagError, nearest, some


def known_network(source: Source, settings: PrepareSettings) -> CellNetwork | None:
    """The network that `blocks` or `cell_network` gives, over all cells in the file's order."""
    if settings.blocks is not None:
        return _from_blocks(source.obs[settings.blocks], settings.preset)
    if settings.cell_network is None:
        return None
    network = CellNetwork.from_links(_adjacency(source, settings.cell_network))
    if network.n_links == 0:
        raise NetdagError(f"`cell_network` {settings.cell_network!r} links no two cells.")
    if n_lone := np.count_nonzero(network.sizes == 1):
        notes.warn(
            f"`cell_network` has no link for {n_lone:,} of the {len(source.obs):,} cells. They "
            "were taken to be independent of all others."
        )
    return network


def is_neighbour_graph(name: str | None) -> bool:
    """Whether `cell_network` has one of the names that scanpy gives its graphs of similar cells."""
    return bool(name and re.fullmatch(r"(?!spatial)(\w+_)?(connectivities|distances)", name))


def _from_blocks(column: pd.Series, preset: str) -> CellNetwork:
    missing = is_missing(column)
    if missing.any():
        raise NetdagError(
            f"The `blocks` column {column.name!r} has no block for {missing.sum():,} of the cells: "
            f"{some(column.index[missing])}. Give each a block (its own, if it belongs to none)."
        )
    network = CellNetwork.from_labels(as_labels(column).codes)
    if preset == "paper":
        limits.check_block(
            network.sizes.max(),
            f"The `blocks` column {column.name!r}",
            "The default preset takes blocks of any size. Or name that column in `covariates`.",
        )
    return network


def _adjacency(source: Source, name: str) -> sparse.sparray:
    if name in source.obsp:
        return source.obsp[name]()
    if not Path(name).expanduser().is_file():
        raise NetdagError(
            f"`cell_network` is {name!r}, which is neither a file nor a key of obsp. "
            + nearest(name, source.obsp)
        )
    return _from_edge_list(read_pairs(name, set(source.obs.index)), source.obs.index)


def _from_edge_list(pairs: list[tuple[str, str]], cells: pd.Index) -> sparse.sparray:
    if not cells.is_unique:
        raise NetdagError(
            f"`cell_network` links cells by name, but some names repeat in the data: "
            f"{some(cells[cells.duplicated()].unique())}. Make them unique, or use an obsp key."
        )
    names = np.array(pairs, dtype=object).reshape(-1, 2)
    ends = cells.get_indexer(names.ravel()).reshape(-1, 2)
    strangers = pd.unique(names[ends < 0])
    unnamed = cells.delete(ends[ends >= 0])
    # Either alone is ordinary: cells were filtered out, or have no neighbour. Both together
    # suggest that the two sides name their cells differently.
    if len(strangers) and len(unnamed):
        raise NetdagError(
            f"`cell_network` does not cover the data. It lacks the cells {some(unnamed)}, and "
            f"names cells that the data lack: {some(strangers)}. Use the same names in both."
        )
    if len(strangers):
        notes.decide(f"Links to cells that are not in the data were ignored: {some(strangers)}.")
    first, second = ends[(ends >= 0).all(axis=1)].T
    return sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(cells),) * 2)
