"""Shallow counts from a known network, with the faults of real data on request."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.simulate.cells import draw_dependence, draw_noise
from netdag.simulate.genes import draw_coefficients, numbered, random_dag
from netdag.simulate.tissue import add_patterns
from netdag.util.arrays import Floats, Graph, Ints
from netdag.util.errors import NetdagError

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True)
class CountSimulation:
    """`adata` holds the counts, with `obs["block"]`; `genes` names its targets, which come first.

    `coefficients[i, j]` is the effect of gene i on gene j, between their true log expressions.
    In a screen, `obs["perturbation"]` names each cell's perturbed gene, and `effects` has the true
    mean change of each target (columns) under each perturbation (rows).
    """

    adata: "AnnData"
    genes: list[str]
    coefficients: Floats
    effects: pd.DataFrame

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
    tissue: str | None = None,
    level: float = 1.0,
    depth_spread: float = 0.35,
    hidden_factors: int = 0,
    programs: int = 0,
    bursts: float = 0.0,
    hubs: int = 0,
    saturating: bool = False,
    n_perturbed: int = 0,
    strength: float = -2.0,
    escape: float = 0.2,
    off_target: float = 0.1,
    controls: float = 0.2,
    seed: int = 0,
) -> CountSimulation:
    """Simulate Poisson counts of genes whose true log expression follows a linear DAG.

    Edges, by default two per gene, have weights ±U(0.4, 1) between standardised genes. Innovations
    have the covariance of `network`, as in `simulate`. A typical gene has `level` counts per cell,
    and library sizes have the log-SD `depth_spread`. Each of the `hidden_factors` enters every gene
    with a loading from N(0, 0.4²). Each of the `programs` enters a fifth of the targets, drawn
    anew, with a loading from U(0.8, 1.6). `bursts` is the variance of a Gamma factor on each mean.
    Half of the edges leave the first `hubs` genes. With `saturating`, a gene acts through tanh.

    With `tissue`, the cells get positions in `obsm["spatial"]`, and each gene's innovation a
    pattern of its own: a smooth field ("fields"), a level in each of some sharp-edged "domains" or
    "layers", or "none".

    In a screen, each cell but the share `controls` has one of `n_perturbed` genes moved, by half to
    one and a half times `strength` standard deviations. The share `escape` of those cells is not
    affected, and the share `off_target` of the perturbations also moves another gene half as far.
    """
    from anndata import AnnData

    if min(n_cells, n_genes) < 2 or level <= 0 or min(bursts, hubs, hidden_factors, programs) < 0:
        raise NetdagError(
            "`n_cells` and `n_genes` must be at least 2 and `level` positive, and `bursts`, "
            "`hubs`, `programs` and `hidden_factors` cannot be negative."
        )
    gene_random, cell_random, random, screen_random = np.random.default_rng([seed, 3]).spawn(4)
    n_all = n_genes + n_background
    pairs = _edges(n_genes, n_edges, hubs, gene_random)
    weights = draw_coefficients(pairs, n_genes, 0.4, gene_random)
    levels, spreads = gene_random.normal(0, 0.8, n_all), gene_random.uniform(0.6, 1, n_all)
    columns = np.r_[gene_random.permutation(n_genes), n_genes:n_all]

    cells, precision = draw_dependence(n_cells, network, block_size, cell_random)
    values = draw_noise(precision, n_all, random)
    values /= values.std()
    positions = None
    if tissue is not None:
        positions = add_patterns(values, tissue, np.random.default_rng([seed, 4]))
    loadings = gene_random.normal(0, 0.4, (hidden_factors, n_all))
    values += random.normal(size=(n_cells, hidden_factors)) @ loadings
    for _ in range(programs):
        members = gene_random.permutation(n_genes)[: max(n_genes // 5, 1)]
        strengths = gene_random.uniform(0.8, 1.6, len(members))
        values[:, members] += random.normal(size=(n_cells, 1)) * strengths
    values[:, n_genes:] /= values[:, n_genes:].std(axis=0)
    innovations = values[:, :n_genes].copy()
    scales = _propagate(values, weights, saturating)
    if (
        not 0 <= n_perturbed <= n_genes
        or not 0 <= min(escape, controls) <= max(escape, controls) < 1
    ):
        raise NetdagError(
            "`n_perturbed` cannot pass `n_genes`, and the shares must be from 0 to under 1."
        )
    perturbed, pushes = _perturbations(n_genes, n_perturbed, strength, off_target, screen_random)
    labels = np.where(
        screen_random.random(n_cells) < controls,
        -1,
        screen_random.integers(max(n_perturbed, 1), size=n_cells),
    )
    if n_perturbed:
        affected = (labels >= 0) & (screen_random.random(n_cells) >= escape)
        values[:, :n_genes] = innovations + affected[:, None] * pushes[labels] * scales
        _propagate(values, weights, saturating, scales)
    weights *= spreads[:n_genes] / scales / spreads[:n_genes, None]
    effects = (1 - escape) * pushes * spreads[:n_genes] @ np.linalg.inv(np.eye(n_genes) - weights)

    sizes = random.lognormal(0, depth_spread, (n_cells, 1))
    means = level * sizes * np.exp(levels + spreads * values - spreads**2 / 2)
    if bursts:
        means *= random.gamma(1 / bursts, bursts, means.shape)
    adata = AnnData(sparse.csr_matrix(random.poisson(means)[:, columns].astype(np.int32)))
    genes = numbered("gene", n_genes)
    adata.obs_names = numbered("cell", n_cells)
    adata.var_names = genes + numbered("background", n_background)
    adata.obs["block"] = np.array(numbered("block", len(cells.sizes)))[cells.labels]
    if positions is not None:
        adata.obsm["spatial"] = positions
    shown = columns[:n_genes]
    names = [genes[place] for place in np.argsort(shown)[perturbed]]
    if n_perturbed:
        adata.obs["perturbation"] = np.array([*names, "control"])[labels]
    adata.strings_to_categoricals()
    true_effects = pd.DataFrame(effects[:, shown], index=names, columns=genes)
    return CountSimulation(adata, genes, weights[np.ix_(shown, shown)], true_effects)


def _propagate(
    values: Floats, weights: Floats, saturating: bool, scales: Floats | None = None
) -> Floats:
    """Turn the targets' innovations into values, each over its scale: by default its SD."""
    found = np.empty(len(weights))
    for gene in range(len(weights)):
        parents = np.flatnonzero(weights[:, gene])
        inputs = 1.6 * np.tanh(values[:, parents]) if saturating else values[:, parents]
        values[:, gene] += inputs @ weights[parents, gene]
        found[gene] = values[:, gene].std() if scales is None else scales[gene]
        values[:, gene] /= found[gene]
    return found


def _perturbations(
    n_genes: int, count: int, strength: float, off_target: float, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Return the perturbed genes, and how far each perturbation moves each gene directly."""
    genes, pushes = random.permutation(n_genes)[:count], np.zeros((count, n_genes))
    sizes, rows = strength * random.uniform(0.5, 1.5, count), np.arange(count)
    pushes[rows, random.integers(n_genes, size=count)] = (
        sizes / 2 * (random.random(count) < off_target)
    )
    pushes[rows, genes] = sizes
    return genes, pushes


def _edges(n_genes: int, n_edges: int | None, hubs: int, random: np.random.Generator) -> Ints:
    pairs = random_dag(n_genes, n_edges, random)
    if hubs:
        moved = pairs[: len(pairs) // 2]
        moved[:, 0] = random.integers(np.minimum(hubs, moved[:, 1]))
    return np.unique(pairs, axis=0)
