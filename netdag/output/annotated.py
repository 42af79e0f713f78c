"""The AnnData of a result."""

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from netdag.analyses.regulons.activity import Activity
from netdag.analyses.screens.effects import Effects
from netdag.analyses.screens.responses import Responses
from netdag.numerics.cells.tall import taken
from netdag.steps.diagnostics.step import Diagnostics
from netdag.steps.measure.measured import Programs
from netdag.steps.pipeline import Stages
from netdag.steps.prepare.prepared import Prepared


def annotated_data(
    stages: Stages,
    diagnostics: Diagnostics,
    networks: dict[str, pd.DataFrame],
    activity: Activity | None,
    programs: Programs | None,
) -> AnnData:
    """Cells and genes stand in the order that the input had them."""
    prepared, dependence = stages.prepared, stages.dependence
    cells, origin, measured = np.argsort(prepared.cell_rows), prepared.origin, stages.measured
    types, precision = prepared.cell_types, dependence.latent or dependence.fit.precision
    obs = {
        "block": pd.Categorical(dependence.network.labels),
        "cell_type": pd.Categorical.from_codes(types.codes, types.names),
    }
    if origin.given_names:
        obs |= {"name_in_input": origin.given_names, "row_in_input": prepared.cell_rows}
    var = pd.DataFrame(index=prepared.all_genes)
    for name, values in diagnostics.genes.items():
        var[name] = pd.Series(values, var.index[: len(values)])
    if measured.measurement:
        of_chunks = [chunk.reliability for chunk in stages.chunks]
        var["reliability"] = np.concatenate(of_chunks or [measured.measurement.reliability])
    layers = {}
    if not prepared.leaves:
        genes = np.argsort(prepared.gene_columns)
        layers["decorrelated"] = taken(stages.cells.whitened.values, cells, genes)
    else:
        var["is_leaf"] = np.arange(len(var)) >= len(prepared.genes)
        var["variance"] = np.concatenate([chunk.variance for chunk in stages.chunks])
    var = var.iloc[np.argsort(prepared.all_columns)].copy()
    obsm = {"hidden_factors": measured.factors.scores[cells]} if measured.factors else {}
    if positions := prepared.positions:
        obsm["spatial"] = positions.coordinates[cells]
        obs["section"] = pd.Categorical.from_codes(
            positions.sections.codes, positions.sections.names
        )
    if prepared.screen:
        obsm["perturbed"] = sparse.csr_matrix(prepared.screen.members[cells], dtype=bool)
    if activity is not None:
        obsm["activity"] = activity.values
    if programs:
        obsm["program_activity"] = programs.activity[cells]
    if origin.umap is not None and (activity or programs):
        obsm["X_umap"] = origin.umap[cells]
    return AnnData(
        X=prepared.all_logs(),
        obs=pd.DataFrame(obs, index=prepared.cells).iloc[cells].copy(),
        var=var,
        layers=layers,
        obsm=obsm,
        obsp={"cell_precision": sparse.csr_matrix(precision.to_sparse(np.argsort(cells)))},
        varp={
            name: adjacency(edges, var.index, np.ones(len(edges), np.int8))
            for name, edges in networks.items()
        },
        uns={"block_level_variance": precision.only_levels().level_variance},
    )


def effect_data(prepared: Prepared, plain: Responses, effects: Effects) -> AnnData:
    """Perturbations x all expressed genes, in the input's order."""
    screen, outcomes = prepared.screen, effects.outcomes
    assert screen is not None
    genes = np.argsort(plain.columns)
    var = pd.DataFrame({"slope": plain.slopes}, index=plain.genes)
    var["in_network"] = np.isin(plain.columns, prepared.gene_columns)
    errors = np.where(np.isnan(plain.q_values), np.nan, plain.errors)
    layers = {"standard_error": errors, "effect": effects.sharpened}
    return AnnData(
        X=plain.differences[:, genes].astype(np.float32),
        obs=pd.DataFrame(
            {"n_cells": outcomes["n_cells"].to_numpy()}, index=outcomes["perturbation"].tolist()
        ),
        var=var.iloc[genes].copy(),
        layers={name: one[:, genes].astype(np.float32) for name, one in layers.items()}
        | {"p_value": plain.p_values[:, genes], "q_value": plain.q_values[:, genes]},
        uns={"has_controls": not screen.lacks_controls},
    )


def adjacency(edges: pd.DataFrame, genes: pd.Index, values: np.ndarray) -> sparse.csr_matrix:
    """Each edge's value at [source, target], and for an undirected edge at both places."""
    tails, heads = (genes.get_indexer(edges[end]) for end in ("source", "target"))
    is_open = ~edges["directed"].to_numpy(bool)
    places = np.r_[tails, heads[is_open]], np.r_[heads, tails[is_open]]
    return sparse.csr_matrix((np.r_[values, values[is_open]], places), shape=(len(genes),) * 2)
