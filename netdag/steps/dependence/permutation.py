"""A permutation test of whether linked cells are more alike than other cells of their kind."""

import numpy as np

from netdag.numerics.cells.moments import decorrelate
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.cells.sample import renumbered, sample_blocks
from netdag.numerics.learners.gene_model import GeneModel, genes_by_connectivity
from netdag.util import notes
from netdag.util.arrays import Floats, Ints

PERMUTATIONS = 999
"""So that the least p-value is 0.001."""

MOST_CELLS = 1500
_LARGEST_PIECE = 50


def dependence_test(
    expression: Floats, design: Floats, network: CellNetwork, strata: Ints, seed: int
) -> float:
    """The p-value of "within a stratum, the cells are exchangeable whatever their links".

    The genes are fitted with Θ = I, blind to the network, and r is the correlation of two cells
    over the standardised residuals. Σr over the linked pairs detects a shared level, and Σr²
    correlations of either sign. Each is standardised over the permutations of the cells within
    strata, and the statistic is the larger. The smallest p-value is 1 / (PERMUTATIONS + 1).

    The test is exact for a network that was fixed without looking at these genes. One that was
    clustered on them, or on genes that they drive, links similar cells by construction.
    """
    if network.n_links == 0:
        return 1.0
    random = np.random.default_rng(seed)
    keys = np.einsum("ij,ij->i", expression, expression)
    pieces = sample_blocks(network, keys, MOST_CELLS, _LARGEST_PIECE, random)
    cells = np.concatenate(pieces)
    residuals = _blind_residuals(expression[cells], design[cells])
    # A cell that the covariates fit exactly keeps only rounding error, which has no direction.
    directions = residuals / np.linalg.norm(residuals, axis=1, keepdims=True).clip(min=1e-6)
    first, second = _linked_pairs(network, pieces)
    sums = _permuted_sums(directions @ directions.T, first, second, strata[cells], random)

    spread = sums.std(axis=0)
    # Pieces of one block differ under a permutation even when the whole block does not.
    if spread.max() < 1e-9 * len(first) or _holds_whole_strata(network, strata):
        notes.warn(
            "The test of dependence has nothing to compare: the blocks of cells coincide with "
            "the cell types or covariates. Its p-value is 1."
        )
        return 1.0
    statistic = ((sums - sums.mean(axis=0)) / np.maximum(spread, 1e-9 * len(first))).max(axis=1)
    return float(np.mean(statistic >= statistic[0] - 1e-9))


def _holds_whole_strata(network: CellNetwork, strata: Ints) -> bool:
    shared = np.unique(np.column_stack([strata, network.labels]), axis=0)
    return network.links is None and len(shared) == len(np.unique(strata))


def _blind_residuals(expression: Floats, design: Floats) -> Floats:
    genes = genes_by_connectivity(expression, design)
    independent = BlockPrecision.identity(len(expression))
    centred, moments = decorrelate(expression[:, genes], design, independent)
    return centred @ GeneModel.in_order(moments, np.arange(len(genes))).to_residuals


def _linked_pairs(network: CellNetwork, pieces: list[Ints]) -> Ints:
    """A 2 x pairs array of positions in the concatenated pieces."""
    return np.hstack(
        [
            places[np.argwhere(np.triu(network.support(piece), k=1)).T]
            for piece, places in zip(pieces, renumbered(pieces), strict=True)
        ]
    )


def _permuted_sums(
    correlations: Floats, first: Ints, second: Ints, strata: Ints, random: np.random.Generator
) -> Floats:
    """Σr and Σr², in row 0 as observed and in each later row after a permutation."""
    by_stratum = np.argsort(strata, kind="stable")
    places = np.arange(len(strata))
    sums = np.empty((PERMUTATIONS + 1, 2))
    for row in sums:
        linked = correlations.take((places * len(places))[first] + places[second])
        row[:] = linked.sum(), linked @ linked
        places[by_stratum] = np.argsort(strata + random.random(len(strata)))
    return sums
