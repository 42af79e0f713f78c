"""Data from the model X_j = X b_j + e_j with e_j ~ N(0, ω_j² Σ), and the truth behind them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from scipy import sparse

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.simulate.cells import draw_dependence, draw_noise
from netdag.simulate.counts import Counts, draw_counts
from netdag.simulate.genes import EdgeList, draw_coefficients, listed_dag, numbered, random_dag
from netdag.util.arrays import Floats, Graph, Ints
from netdag.util.errors import NetdagError, nearest

if TYPE_CHECKING:
    from anndata import AnnData

Background = Literal["shared", "independent", "driven"]
DRIVERS_PER_GENE = 3


@dataclass(frozen=True)
class Simulation:
    """A simulation is one data set with the truth behind it.

    - `expression`: cells x target genes, with expectation 0 but not centred.
    - `background`: cells x background genes, possibly with no columns.
    - `coefficients[i, j]`: the effect of gene i on gene j (B). `noise_variance`: Ω's diagonal.
    - `order`: the columns from first cause to last effect. `genes`: the columns' names.
    - `network`: complete blocks in the block designs, otherwise the links of Θ.
    - `precision`: the cells' precision matrix (Θ).
    """

    expression: Floats
    background: Floats
    coefficients: Floats
    noise_variance: Floats
    order: Ints
    genes: list[str]
    network: CellNetwork
    precision: BlockPrecision
    seed: int

    @property
    def dag(self) -> Graph:
        return (self.coefficients != 0).astype(np.int8)

    @property
    def support(self) -> CellNetwork:
        """The links at which Θ is not zero, which can be fewer than `network` allows."""
        return CellNetwork.from_links(self.precision.to_sparse())

    def test_draw(self, draw: int = 0) -> Floats:
        """Draw new expression of the same cells and genes, independently for each `draw`."""
        random = np.random.default_rng([self.seed, 1, draw])
        return _draw_expression(self.coefficients, self.noise_variance, self.precision, random)

    def counts(self, depth: float = 10_000, dropout: float = 0.0) -> Counts:
        """Draw counts of all genes, with `depth` per cell on average before dropout.

        `dropout` is the share of non-zero counts that are then lost, the weak ones more often.
        """
        values = np.hstack([self.expression, self.background])
        return draw_counts(values, depth, dropout, np.random.default_rng([self.seed, 2]))

    def to_anndata(self, counts: Counts | None = None) -> "AnnData":
        """Export all genes, with `obs["block"]`, `obsp["network"]` and `var["target"]`.

        Targets come first. X holds the Gaussian values. Given `counts` it holds the observed ones,
        and the layers `gaussian` and `before_dropout` keep the truth.
        """
        from anndata import AnnData

        values = np.hstack([self.expression, self.background])
        adata = AnnData(values if counts is None else counts.observed.copy())
        adata.obs_names = numbered("cell", len(values))
        adata.var_names = self.genes + numbered("background", self.background.shape[1])
        blocks = np.array(numbered("block", len(self.network.sizes)))
        adata.obs["block"] = blocks[self.network.labels]
        adata.strings_to_categoricals()
        adata.var["target"] = np.arange(values.shape[1]) < len(self.genes)
        adata.obsp["network"] = _adjacency(self.network)
        if counts is not None:
            adata.layers.update(gaussian=values, before_dropout=counts.complete.copy())
        return adata


def simulate(
    n_cells: int,
    n_genes: int,
    *,
    network: str | EdgeList = "toeplitz",
    block_size: int = 20,
    dag: EdgeList | None = None,
    n_edges: int | None = None,
    n_background: int = 0,
    background: Background = "shared",
    seed: int = 0,
) -> Simulation:
    """Simulate as in section 5 of Li, Madrid Padilla and Zhou.

    `network` is "toeplitz", "equal", "star", "ar" or "independent" within blocks of `block_size`
    cells; "sbm", one stochastic block model over all cells; or an edge list, from which each
    block's graph is sampled. `dag` is an edge list; without it `n_edges` edges are drawn, by
    default two per gene. Background genes are noise with the cells' covariance ("shared"), noise
    without it ("independent"), or half noise and half the effect of three targets ("driven").
    """
    if min(n_cells, n_genes) < 2 or block_size < 1 or n_background < 0:
        raise NetdagError(
            "`n_cells` and `n_genes` must be at least 2, `block_size` at least 1 and "
            f"`n_background` at least 0, not {n_cells}, {n_genes}, {block_size} and {n_background}."
        )
    if dag is not None and n_edges is not None:
        raise NetdagError("`dag` fixes the edges, so leave out `n_edges`.")
    # Separate streams keep the genes of a seed the same whatever the cell network.
    gene_random, cell_random, random = np.random.default_rng([seed, 0]).spawn(3)
    order = gene_random.permutation(n_genes)
    if dag is None:
        pairs = random_dag(n_genes, n_edges, gene_random)
        genes = numbered("gene", n_genes)
    else:
        names, pairs = listed_dag(dag, n_genes)
        genes = [names[position] for position in np.argsort(order)]
    coefficients = draw_coefficients(order[pairs], n_genes, 0.1, gene_random)
    noise_variance = gene_random.uniform(0.1, 2.0, n_genes) ** 2
    cells, precision = draw_dependence(n_cells, network, block_size, cell_random)
    expression = _draw_expression(coefficients, noise_variance, precision, random)
    others = _draw_background(background, n_background, expression, precision, random)
    return Simulation(
        expression, others, coefficients, noise_variance, order, genes, cells, precision, seed
    )


def _draw_expression(
    coefficients: Floats,
    noise_variance: Floats,
    precision: BlockPrecision,
    random: np.random.Generator,
) -> Floats:
    noise = draw_noise(precision, len(coefficients), random) * np.sqrt(noise_variance)
    return noise @ np.linalg.inv(np.eye(len(coefficients)) - coefficients)


def _draw_background(
    kind: Background,
    count: int,
    targets: Floats,
    precision: BlockPrecision,
    random: np.random.Generator,
) -> Floats:
    if kind not in get_args(Background):
        raise NetdagError(f"`background` cannot be {kind!r}. {nearest(kind, get_args(Background))}")
    if kind == "shared":
        return draw_noise(precision, count, random)
    noise = random.standard_normal((len(targets), count))
    if kind == "independent":
        return noise
    loadings = np.zeros((targets.shape[1], count))
    drivers = random.random(loadings.shape).argsort(axis=0)[:DRIVERS_PER_GENE]
    np.put_along_axis(loadings, drivers, random.standard_normal(drivers.shape), axis=0)
    signal = targets / targets.std(axis=0) @ loadings
    return (signal / signal.std(axis=0) + noise) / np.sqrt(2)


def _adjacency(network: CellNetwork) -> sparse.csr_matrix:
    if network.links is not None:
        return sparse.csr_matrix(network.links, dtype=float)
    member = sparse.eye(len(network.sizes), format="csr")[network.labels]
    return sparse.csr_matrix(member @ member.T - sparse.eye(len(network.labels)))
