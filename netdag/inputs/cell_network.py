"""A network among the cells that the user supplies, in place of clustering."""

import numpy as np
import pandas as pd

from netdag.inputs.cell_links import read_links
from netdag.inputs.labels.design import as_blocks
from netdag.inputs.source import Source
from netdag.numerics.cells.network import CellNetwork
from netdag.settings.data import PrepareSettings
from netdag.util import limits, notes
from netdag.util.errors import NetdagError


def known_network(source: Source, settings: PrepareSettings) -> CellNetwork | None:
    """The network that `blocks` or `cell_network` gives, over all cells in the file's order."""
    if settings.blocks is not None:
        return _from_blocks(source.obs, settings)
    if settings.cell_network is None:
        return None
    network = CellNetwork.from_links(read_links(source, settings.cell_network, settings))
    if network.n_links == 0:
        raise NetdagError(f"`cell_network` {settings.cell_network!r} links no two cells.")
    if n_lone := np.count_nonzero(network.sizes == 1):
        notes.warn(
            f"`cell_network` has no link for {n_lone:,} of the {len(source.obs):,} cells. They "
            "were taken to be independent of all others."
        )
    return network


def is_neighbour_graph(source: Source, name: str | None) -> bool:
    """Whether `cell_network` is one of scanpy's graphs of cells with similar expression."""
    return name in source.obsp and name in source.expression_graphs


def _from_blocks(obs: pd.DataFrame, settings: PrepareSettings) -> CellNetwork:
    network = CellNetwork.from_labels(as_blocks(obs, settings).codes)
    if settings.preset == "paper":
        limits.check_block(
            network.sizes.max(),
            f"The `blocks` column {settings.blocks!r}",
            "The default preset takes blocks of any size. Or name that column in `covariates`.",
        )
    return network
