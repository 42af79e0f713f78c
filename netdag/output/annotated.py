"""The AnnData of a result."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from netdag.numerics.cells.moments import decorrelate
from netdag.steps.analysis import Analysis
from netdag.steps.combine.within_types import variance_explained
from netdag.util.arrays import Graph


def annotated_data(analysis: Analysis, graphs: dict[str, Graph]) -> AnnData:
    """Cells and genes stand in the order that the input had them."""
    prepared, dependence = analysis.prepared, analysis.dependence
    cells, genes = np.argsort(prepared.cell_rows), np.argsort(prepared.gene_columns)
    types, precision = prepared.cell_types, dependence.fit.precision
    obs = {
        "block": pd.Categorical(dependence.network.labels),
        "cell_type": pd.Categorical.from_codes(types.codes, types.names),
    }
    var = {"variance_between_cell_types": variance_explained(prepared.expression, types.codes)}
    if prepared.measurement:
        var["reliability"] = prepared.measurement.reliability
    decorrelated, _ = decorrelate(prepared.analysed, prepared.design, precision)
    return AnnData(
        X=prepared.expression[np.ix_(cells, genes)],
        obs=pd.DataFrame(obs, index=prepared.cells).iloc[cells].copy(),
        var=pd.DataFrame(var, index=prepared.genes).iloc[genes].copy(),
        layers={"decorrelated": decorrelated[np.ix_(cells, genes)]},
        obsm={"hidden_factors": prepared.factors.scores[cells]} if prepared.factors else {},
        uns={"block_level_variance": (dependence.latent or precision).level_variance},
        obsp={
            "cell_precision": sparse.csr_matrix(
                (dependence.latent or precision).to_sparse()[cells][:, cells]
            )
        },
        varp={
            name: sparse.csr_matrix(graph[np.ix_(genes, genes)]) for name, graph in graphs.items()
        },
    )
