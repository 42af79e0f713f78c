"""The true dependence among the cells: the designs of the paper's section 5."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.simulate.genes import EdgeList, number_nodes
from netdag.util.arrays import Bools, Floats, Ints
from netdag.util.errors import NetdagError, nearest

SMALLEST_EIGENVALUE = 0.01


def _lags(size: int) -> Ints:
    return np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def _toeplitz(size: int) -> Floats:
    """Σ_ij = 0.3^(|i - j| / 5). That is a Markov chain, so Θ is tridiagonal."""
    return np.linalg.inv(0.3 ** (_lags(size) / 5)) * (_lags(size) <= 1)


def _equal(size: int) -> Floats:
    return np.linalg.inv(np.where(_lags(size) == 0, 1.0, 0.7))


def _star(size: int) -> Floats:
    """The paper leaves a in (0, 1) open. Θ is positive definite only below 1 / √(size - 1)."""
    precision = np.eye(size)
    precision[0, 1:] = precision[1:, 0] = 0.9 / np.sqrt(max(size - 1, 1))
    return precision


def _autoregressive(size: int) -> Floats:
    """Θ_ij = 0.7^|i - j| within a band. In small blocks the cut can leave that indefinite."""
    precision = 0.7 ** _lags(size) * (_lags(size) <= np.ceil(size / 4))
    definite = np.linalg.eigvalsh(precision)[0] >= SMALLEST_EIGENVALUE
    return precision if definite else _shift_diagonal(precision)


BLOCK_DESIGNS: dict[str, Callable[[int], Floats]] = {
    "toeplitz": _toeplitz,
    "equal": _equal,
    "star": _star,
    "ar": _autoregressive,
    "independent": np.eye,
}


def draw_dependence(
    n_cells: int, network: str | EdgeList, block_size: int, random: np.random.Generator
) -> tuple[CellNetwork, BlockPrecision]:
    """Draw the network that an estimator is given, and the true Θ."""
    labels = np.arange(n_cells, dtype=np.int64) // block_size
    sizes = np.bincount(labels).tolist()
    if not isinstance(network, str):
        neighbours = _neighbours(network, max(sizes))
        return _on_graphs([_sample_graph(neighbours, size, random) for size in sizes], random)
    if network == "sbm":
        return _on_graphs([_stochastic_blocks(n_cells, random)], random)
    if network not in BLOCK_DESIGNS:
        choices = nearest(network, [*BLOCK_DESIGNS, "sbm"])
        raise NetdagError(f"There is no cell network called {network!r}. {choices}")
    by_size = {size: BLOCK_DESIGNS[network](size) for size in set(sizes)}
    blocks = CellNetwork(labels)
    return blocks, BlockPrecision(blocks.blocks(), [by_size[size] for size in sizes])


def _on_graphs(
    graphs: list[Bools], random: np.random.Generator
) -> tuple[CellNetwork, BlockPrecision]:
    """Draw Θ on the graphs' edges, with each entry the mean of two draws from [-5, 5]."""
    matrices = []
    for graph in graphs:
        halves = random.uniform(-5, 5, graph.shape) * graph / 2
        matrices.append(sparse.csr_array(_shift_diagonal(halves + halves.T)))
    precision = sparse.csr_array(sparse.block_diag(matrices))
    network = CellNetwork.from_links(precision)
    blocks = network.blocks()
    return network, BlockPrecision(
        blocks, [precision[cells][:, cells].toarray() for cells in blocks]
    )


def _stochastic_blocks(n_cells: int, random: np.random.Generator) -> Bools:
    """Draw 5 to 10 clusters, with links of probability 0.5 within one and 0.1 between two."""
    cluster = np.sort(random.integers(random.integers(5, 11), size=n_cells))
    probability = np.where(cluster[:, None] == cluster, 0.5, 0.1)
    upper = np.triu(random.random(probability.shape) < probability, k=1)
    return upper | upper.T


def _neighbours(edges: EdgeList, needed: int) -> sparse.csr_array:
    names, pairs = number_nodes(edges, "network")
    if len(names) < needed:
        raise NetdagError(
            f"`network` has {len(names)} nodes, too few for a block of {needed} cells. "
            "Lower `block_size`."
        )
    links = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(len(names),) * 2)
    return links + links.T


def _sample_graph(neighbours: sparse.csr_array, size: int, random: np.random.Generator) -> Bools:
    """Grow a subgraph by one random neighbour at a time. Uniform nodes would have few links."""
    chosen = np.zeros(neighbours.shape[0], dtype=bool)
    for _ in range(size):
        border = (neighbours @ chosen > 0) & ~chosen
        chosen[random.choice(np.flatnonzero(border if border.any() else ~chosen))] = True
    return (neighbours[chosen][:, chosen].toarray() > 0) & ~np.eye(size, dtype=bool)


def _shift_diagonal(matrix: Floats) -> Floats:
    return matrix + (SMALLEST_EIGENVALUE - np.linalg.eigvalsh(matrix)[0]) * np.eye(len(matrix))


def draw_noise(precision: BlockPrecision, n_columns: int, random: np.random.Generator) -> Floats:
    """Draw independent columns from N(0, Θ⁻¹)."""
    noise = random.standard_normal((precision.n_cells, n_columns))
    for cells, stack in precision.stacks():
        noise[cells] = np.linalg.cholesky(np.linalg.inv(stack)) @ noise[cells]
    return noise
