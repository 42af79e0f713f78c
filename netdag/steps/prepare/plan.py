"""Open the data and check all that can be checked before a full pass over the matrix."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from netdag.inputs.cell_network import known_network
from netdag.inputs.guides.design import Screen
from netdag.inputs.guides.screen import read_screen
from netdag.inputs.labels.columns import check_columns
from netdag.inputs.names.gene_names import GeneNames, gene_names
from netdag.inputs.names.matching import GeneFinder
from netdag.inputs.opening import open_source
from netdag.inputs.positions import Positions, read_positions
from netdag.inputs.priors.lists import possible_names, read_names
from netdag.inputs.priors.regulators import regulator_names
from netdag.inputs.source import Source
from netdag.inputs.values.layers import Glimpse, choose_layer, settle_scale, without_strays
from netdag.inputs.values.scale import Scale
from netdag.numerics.cells.network import CellNetwork
from netdag.settings.data import PrepareSettings
from netdag.util import limits, notes
from netdag.util.errors import NetdagError
from netdag.util.files import names_a_file

if TYPE_CHECKING:
    from anndata import AnnData

Data: TypeAlias = "str | Path | AnnData | Source"


@dataclass(frozen=True)
class Plan:
    """`listed` gives the column of each name in `genes`, and is empty unless that is a list.

    `regulators` are the columns that may join the targets.
    `scale` rests on the first cells only. `network`, `positions` and `screen` cover all
    cells, in the file's order.
    """

    source: Source
    chosen: Glimpse
    scale: Scale
    names: GeneNames
    listed: dict[str, int]
    n_targets: int
    network: CellNetwork | None
    positions: Positions | None
    screen: Screen | None
    regulators: list[int]
    memory: int


def make_plan(data: Data, settings: PrepareSettings) -> Plan:
    source = open_source(data, settings, hints := _gene_hints(settings))
    n_cells = len(source.obs)
    limits.check_cells(n_cells)
    check_columns(source.obs, settings)

    wanted = _wanted_genes(settings, _all_names(source))
    chosen = choose_layer(source, settings, wanted)
    features = chosen.layer.var.index
    chosen = without_strays(chosen, list(source.obs.index), settings.values, wanted + hints)
    scale = settle_scale(chosen.scale, chosen.name, settings.values)
    names = gene_names(
        chosen.layer.var, source.left_out.union(features.difference(chosen.layer.var.index))
    )
    listed = GeneFinder(names).find(wanted, "genes")

    n_genes = len(names.shown)
    if settings.genes is None:
        n_targets = min(settings.n_genes, n_genes)
    else:
        n_targets = n_genes if settings.all_genes else len(set(listed.values()))
    regulators: list[int] = []
    if settings.regulators is not None and settings.regulators_shape_targets:
        finder = GeneFinder(names)
        given = regulator_names(settings.regulators, names)
        regulators = sorted({column for name in given for column in finder.candidates(name)})
    n_dense = min(n_targets + len(regulators), n_genes)
    if settings.has_leaves:
        n_dense = len(regulators)
    elif settings.all_genes:
        # Genes that are never detected do not count. The first cells show at least these.
        limits.check_targets(n_dense := max(len(np.unique(chosen.sample.indices)), min(n_genes, 2)))
    else:
        limits.check_targets(n_targets)
    # Leaves are held three times: as counts, as logs, and in the result.
    n_background = (
        min(settings.n_background, n_genes - n_dense) + 3 * n_targets * settings.has_leaves
    )
    density = chosen.sample.nnz / max(chosen.sample.shape[0] * n_genes, 1)
    if settings.impute != "none":
        # Imputation fills in zeros, and works in double precision.
        density = min(8 * density, 4.0)
    elif not settings.has_leaves:
        n_background = 0  # A large background stays on disk.
    screen = read_screen(source, names, settings)
    # Each perturbation is a column of its own, and may bring a gene.
    n_columns = min(n_dense, limits.MOST_TARGETS) + 2 * len(screen.names if screen else [])
    of_gene = density * n_cells
    memory = limits.expected_memory(n_cells, n_columns, of_gene * n_background, of_gene * n_genes)
    if screen or settings.preset == "paper":
        # The perturbations and the published estimator keep their working copies in memory.
        memory += 24 * n_cells * n_columns
    if screen:
        memory += 40 * (2 * len(screen.names) + len(screen.guides.names)) * n_genes
    network, positions = known_network(source, settings), read_positions(source, settings)
    return Plan(
        source,
        chosen,
        scale,
        names,
        listed,
        n_targets,
        network,
        positions,
        screen,
        regulators,
        memory,
    )


def _wanted_genes(settings: PrepareSettings, known: set[str]) -> list[str]:
    if settings.genes is None or settings.all_genes:
        return []
    if not (wanted := read_names(settings.genes, known)):
        raise NetdagError("`genes` is empty. List the targets, or leave it out to use `n_genes`.")
    return wanted


def _gene_hints(settings: PrepareSettings) -> list[str]:
    """The gene lists help to read a table, and the table's names then help to read the lists."""
    hints: list[str] = []
    for given in (None if settings.all_genes else settings.genes, settings.order):
        with notes.collect(quiet=True), suppress(NetdagError):
            hints += possible_names(given or [])
    # A file of regulators is a general list, which says little about these data.
    if settings.regulators and not names_a_file(settings.regulators):
        with suppress(NetdagError):
            hints += read_names(settings.regulators)
    return hints


def _all_names(source: Source) -> set[str]:
    with notes.collect(quiet=True):
        return set().union(*(gene_names(layer.var).known for layer in source.layers.values()))
