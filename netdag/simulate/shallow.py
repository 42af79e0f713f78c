"""Shallow counts from a known network, with the faults of real data on request."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from netdag.simulate.cells import draw_dependence, draw_noise
from netdag.simulate.genes import numbered, random_dag
from netdag.util.arrays import Floats, Graph, Ints
from netdag.util.errors import NetdagError

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True)
class CountSimulation:
    """`adata` holds the counts, with `obs["block"]`; `genes` names its targets, which come first.

    `coefficients[i, j]` is the effect of gene i on gene j, between their true log expressions.
    """

    adata: "AnnData"
    genes: list[str]
    coefficients: Floats

    @property
    def dag(self) -> Graph:
        return (self.coefficients != 0).astype(np.int8)


def simulate_counts(
    n_cells: int,
    n_genes: int = 50,
    *,
    n_edges: int | None = None,
    n_background: int = 600,
    network: str = "independent",
    block_size: int = 20,
    level: float = 1.0,
    depth_spread: float = 0.35,
    hidden_factors: int = 0,
    bursts: float = 0.0,
    hubs: int = 0,
    saturating: bool = False,
    seed: int = 0,
) -> CountSimulation:
    """Poisson counts of genes whose true log expression follows a linear DAG.

    Edges, by default two per gene, have weights ±U(0.4, 1) between standardised genes. Innovations
    have the covariance of `network`, as in `simulate`. A typical gene has `level` counts per cell,
    and library sizes have the log-SD `depth_spread`. Each of the `hidden_factors` enters every gene
    with a loading from N(0, 0.4²). `bursts` is the variance of a Gamma factor on each mean. Half of
    the edges leave the first `hubs` genes. With `saturating`, a gene acts through tanh.
    """
    from anndata import AnnData

    if min(n_cells, n_genes) < 2 or level <= 0 or min(bursts, hubs, hidden_factors) < 0:
        raise NetdagError(
            "`n_cells` and `n_genes` must be at least 2 and `level` positive, and `bursts`, `hubs` "
            "and `hidden_factors` cannot be negative."
        )
    gene_random, cell_random, random = np.random.default_rng([seed, 3]).spawn(3)
    n_all = n_genes + n_background
    default = min(2 * n_genes, n_genes * (n_genes - 1) // 2)
    pairs = _edges(n_genes, default if n_edges is None else n_edges, hubs, gene_random)
    weights = np.zeros((n_genes, n_genes))
    signs = gene_random.choice([-1, 1], len(pairs))
    weights[tuple(pairs.T)] = signs * gene_random.uniform(0.4, 1, len(pairs))
    levels, spreads = gene_random.normal(0, 0.8, n_all), gene_random.uniform(0.6, 1, n_all)
    columns = np.r_[gene_random.permutation(n_genes), n_genes:n_all]

    cells, precision = draw_dependence(n_cells, network, block_size, cell_random)
    values = draw_noise(precision, n_all, random)
    values /= values.std()
    loadings = gene_random.normal(0, 0.4, (hidden_factors, n_all))
    values += random.normal(size=(n_cells, hidden_factors)) @ loadings
    values[:, n_genes:] /= values[:, n_genes:].std(axis=0)
    for gene in range(n_genes):
        parents = np.flatnonzero(weights[:, gene])
        inputs = 1.6 * np.tanh(values[:, parents]) if saturating else values[:, parents]
        values[:, gene] += inputs @ weights[parents, gene]
        scale = values[:, gene].std()
        values[:, gene] /= scale
        weights[:, gene] *= spreads[gene] / scale / spreads[:n_genes]

    sizes = random.lognormal(0, depth_spread, (n_cells, 1))
    means = level * sizes * np.exp(levels + spreads * values - spreads**2 / 2)
    if bursts:
        means *= random.gamma(1 / bursts, bursts, means.shape)
    adata = AnnData(sparse.csr_matrix(random.poisson(means)[:, columns].astype(np.int32)))
    genes = numbered("gene", n_genes)
    adata.obs_names = numbered("cell", n_cells)
    adata.var_names = genes + numbered("background", n_background)
    adata.obs["block"] = np.array(numbered("block", len(cells.sizes)))[cells.labels]
    adata.strings_to_categoricals()
    return CountSimulation(adata, genes, weights[np.ix_(columns[:n_genes], columns[:n_genes])])


def _edges(n_genes: int, n_edges: int, hubs: int, random: np.random.Generator) -> Ints:
    pairs = random_dag(n_genes, n_edges, random)
    if hubs:
        moved = pairs[: n_edges // 2]
        moved[:, 0] = random.integers(np.minimum(hubs, moved[:, 1]))
    return np.unique(pairs, axis=0)
