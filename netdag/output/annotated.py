"""The AnnData of a result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from netdag.numerics.cells.tall import taken
from netdag.steps.analysis import Analysis
from netdag.steps.combine.within_types import variance_explained
from netdag.steps.leaves.step import LeafFit


def annotated_data(
    analysis: Analysis, leaves: Sequence[LeafFit], networks: dict[str, pd.DataFrame]
) -> AnnData:
    """Cells and genes stand in the order that the input had them."""
    prepared, dependence = analysis.prepared, analysis.dependence
    cells, genes = np.argsort(prepared.cell_rows), np.argsort(prepared.gene_columns)
    types, precision = prepared.cell_types, dependence.latent or dependence.fit.precision
    obs = {
        "block": pd.Categorical(dependence.network.labels),
        "cell_type": pd.Categorical.from_codes(types.codes, types.names),
    }
    var = pd.DataFrame(index=prepared.genes)
    var["variance_between_cell_types"] = variance_explained(prepared.expression, types.codes)
    if prepared.measurement:
        var["reliability"] = prepared.measurement.reliability
    logs, layers = prepared.expression, {}
    if prepared.leaves is None:
        layers["decorrelated"] = analysis.decorrelated[analysis.comparison.chosen].values
    else:
        genes = np.argsort(np.r_[prepared.gene_columns, prepared.leaves.columns])
        both = [sparse.csr_array(logs.astype(np.float32)), prepared.leaves.expression]
        logs = sparse.csr_matrix(sparse.hstack(both))
        var = var.reindex(prepared.genes + prepared.leaves.genes)
        var["is_leaf"] = np.arange(len(var)) >= len(prepared.genes)
        var["variance"] = np.concatenate([fit.variance for fit in leaves])
        if prepared.measurement:
            var["reliability"] = np.concatenate([fit.reliability for fit in leaves])
    var = var.iloc[genes].copy()
    return AnnData(
        X=taken(logs, cells, genes) if prepared.leaves is None else logs[cells][:, genes],
        obs=pd.DataFrame(obs, index=prepared.cells).iloc[cells].copy(),
        var=var,
        layers=layers,
        obsm={"hidden_factors": prepared.factors.scores[cells]} if prepared.factors else {},
        obsp={"cell_precision": sparse.csr_matrix(precision.to_sparse(np.argsort(cells)))},
        varp={
            name: adjacency(edges, var.index, np.ones(len(edges), np.int8))
            for name, edges in networks.items()
        },
        uns={"block_level_variance": precision.level_variance},
    )


def adjacency(edges: pd.DataFrame, genes: pd.Index, values: np.ndarray) -> sparse.csr_matrix:
    """Each edge's value at [source, target], and for an undirected edge at both places."""
    tails, heads = (genes.get_indexer(edges[end]) for end in ("source", "target"))
    is_open = ~edges["directed"].to_numpy(bool)
    places = np.r_[tails, heads[is_open]], np.r_[heads, tails[is_open]]
    return sparse.csr_matrix((np.r_[values, values[is_open]], places), shape=(len(genes),) * 2)
