"""Draw the true DAG among the genes, or take it from an edge list."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from netdag.util.arrays import Floats, Ints
from netdag.util.errors import NetdagError, some

EdgeList = Sequence[Sequence[str | int]] | np.ndarray
"""Pairs of node names or numbers."""


def random_dag(n_genes: int, n_edges: int | None, random: np.random.Generator) -> Ints:
    """Draw edges that run from a lower to a higher number, by default two per gene."""
    pairs = np.transpose(np.triu_indices(n_genes, k=1))
    n_edges = min(2 * n_genes, len(pairs)) if n_edges is None else n_edges
    if not 0 <= n_edges <= len(pairs):
        raise NetdagError(
            f"A DAG on {n_genes} genes has 0 to {len(pairs)} edges, but `n_edges` is {n_edges}."
        )
    return random.choice(pairs, n_edges, replace=False)


def listed_dag(edges: EdgeList, n_genes: int) -> tuple[list[str], Ints]:
    """Return gene names in causal order, and edges by position. Spare genes have no edge."""
    names, pairs = number_nodes(edges, "dag")
    if len(names) > n_genes:
        raise NetdagError(f"`dag` names {len(names)} genes, but `n_genes` is only {n_genes}.")
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for source, target in pairs.tolist():
        sorter.add(target, source)
    try:
        order = list(sorter.static_order())
    except CycleError as error:
        cycle = some(names[gene] for gene in error.args[1])
        raise NetdagError(f"`dag` has a directed cycle: {cycle}.") from None
    spare = numbered("isolated", n_genes - len(names))
    return [names[gene] for gene in order] + spare, np.argsort(order)[pairs]


def draw_coefficients(
    pairs: Ints, n_genes: int, least: float, random: np.random.Generator
) -> Floats:
    """Draw B, with a random sign and a size from `least` to 1 at each (source, target) pair."""
    coefficients = np.zeros((n_genes, n_genes))
    signs = random.choice([-1.0, 1.0], len(pairs))
    coefficients[pairs[:, 0], pairs[:, 1]] = signs * random.uniform(least, 1.0, len(pairs))
    return coefficients


def numbered(prefix: str, count: int) -> list[str]:
    """Return names that sort in the order of their numbers."""
    return [f"{prefix}_{number:0{len(str(count - 1))}d}" for number in range(count)]


def number_nodes(edges: EdgeList, argument: str) -> tuple[list[str], Ints]:
    """Return the sorted node names, and the distinct edges as pairs of positions in that list."""
    pairs = np.asarray(edges)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise NetdagError(f"`{argument}` must be a list of pairs, but has shape {pairs.shape}.")
    names, codes = np.unique(pairs, return_inverse=True)
    return [str(name) for name in names], np.unique(codes.reshape(-1, 2), axis=0)
