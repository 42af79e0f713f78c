"""Put the result together."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netdag.output.annotated import annotated_data
from netdag.output.catalogue import (
    COMPARISON,
    EDGES,
    EFFECTS,
    FORMAT_VERSION,
    GROUPS,
    NETWORKS,
    PERTURBATIONS,
    REFITS,
    RELIABILITY,
)
from netdag.output.diagnostics.gather import gather_diagnostics
from netdag.output.provenance import describe_input, versions
from netdag.output.reference import evaluate
from netdag.output.result import Result
from netdag.output.tables import rounded
from netdag.settings.model import Settings
from netdag.steps.analysis import Analysis
from netdag.steps.combine.step import consensus_edges, network_table, rank_pairs, warn_of_exact_fits
from netdag.steps.decorrelate.step import RAW
from netdag.steps.groups.shared import shared_and_specific
from netdag.steps.groups.step import GroupNetwork
from netdag.steps.prepare.prepared import Prepared
from netdag.steps.read.lists import read_pairs
from netdag.util import notes
from netdag.util.files import file_names


def assemble(
    analysis: Analysis, groups: Sequence[GroupNetwork], path: Path | None, settings: Settings
) -> Result:
    """`path` is the input's, or None for data in memory."""
    prepared = analysis.prepared
    warn_of_exact_fits(analysis)
    consensus, edges = consensus_edges(analysis, settings)
    networks, graphs = {}, {"edges": consensus.network.cpdag}
    for learner, learned in analysis.learned.items():
        for variant, name in ("raw", RAW), ("decorrelated", analysis.comparison.chosen):
            table = network_table(learned[name], analysis.moments[name], prepared.genes)
            networks[learner, variant] = rounded(table, NETWORKS)
            graphs[f"{learner}.{variant}"] = learned[name].cpdag
    adata = annotated_data(analysis, graphs)

    effects = outcomes = None
    if prepared.screen:
        from netdag.steps.effects.step import screen_tables

        effects, outcomes = screen_tables(analysis, consensus.network)
    ranking = rank_pairs(analysis, consensus)
    scores = None
    if settings.reference is not None:
        scores = evaluate(ranking, read_pairs(settings.reference, prepared.genes), prepared.genes)
    if len(ranking) > settings.ranking_length:
        notes.decide(
            f"The ranking lists the best {settings.ranking_length:,} of {len(ranking):,} pairs; "
            "`ranking_length` sets that number."
        )

    by_group = {group.name: rounded(group.edges, GROUPS) for group in groups}
    evidence = gather_diagnostics(analysis, consensus)
    summary = {
        "format_version": FORMAT_VERSION,
        **_findings(analysis),
        "n_edges": len(edges),
        "variance_between_cell_types": float(adata.var["variance_between_cell_types"].mean()),
        "reference_scores": scores,
        "groups": _describe_groups(groups),
        "warnings": list(notes.so_far().warnings),
        "decisions": list(notes.so_far().decisions),
        "settings": settings.model_dump(mode="json"),
        "input": describe_input(path, prepared),
        "versions": versions(),
    }
    return Result(
        edges=rounded(edges, EDGES),
        networks=networks,
        ranking=ranking.head(settings.ranking_length).copy(),
        comparison=rounded(pd.DataFrame(analysis.comparison.rows), COMPARISON),
        summary=summary,
        adata=adata,
        groups=by_group,
        group_edges=shared_and_specific(by_group) if groups else None,
        evidence=evidence,
        reliability=_reliability(prepared),
        effects=None if effects is None else rounded(effects, EFFECTS),
        perturbations=None if outcomes is None else rounded(outcomes, PERTURBATIONS),
        refits=_refits(analysis),
    )


def _findings(analysis: Analysis) -> dict[str, Any]:
    prepared, dependence = analysis.prepared, analysis.dependence
    measurement, factors = prepared.measurement, prepared.factors
    return {
        "dependence_p_value": float(dependence.p_value),
        "converged": all(bool(each.fit.converged) for each in analysis.dependences.values()),
        "n_cells": len(prepared.cells),
        "n_genes": len(prepared.genes),
        "n_background": 0 if prepared.background is None else prepared.background.shape[1],
        "n_cell_types": len(prepared.cell_types.names),
        "imputed": prepared.imputed,
        "covariates": prepared.covariates,
        "cell_network": analysis.comparison.chosen,
        "cell_network_origin": analysis.cell_networks.origin,
        "n_blocks": len(dependence.network.sizes),
        "n_dependent_pairs": dependence.fit.precision.n_links,
        "learners": list(analysis.learned),
        "voters": analysis.comparison.voters,
        "n_perturbations": len(prepared.screen.names) if prepared.screen else 0,
        "n_refits": analysis.refits.total if analysis.refits else 0,
        "count_model": "latent" if measurement else "log",
        "median_reliability": float(np.median(measurement.reliability)) if measurement else None,
        "hidden_factors": [
            {"share": share, "genes": genes}
            for share, genes in (zip(factors.shares, factors.genes, strict=True) if factors else [])
        ],
    }


def _reliability(prepared: Prepared) -> pd.DataFrame | None:
    if prepared.measurement is None or prepared.counts is None:
        return None
    table = pd.DataFrame(
        {
            "gene": prepared.genes,
            "mean_count": prepared.counts.astype(float).mean(axis=0),
            "true_variance": prepared.measurement.variance,
            "reliability": prepared.measurement.reliability,
        }
    )
    table = rounded(table, RELIABILITY)
    return table.sort_values("reliability", ascending=False, kind="stable", ignore_index=True)


def _refits(analysis: Analysis) -> pd.DataFrame | None:
    networks = [net for one in analysis.resampled if one for net in one.networks.values()]
    if not networks:
        return None
    genes = np.array(analysis.prepared.genes, dtype=object)
    rows = np.vstack([np.insert(net, 0, number, axis=1) for number, net in enumerate(networks)])
    number, tails, heads, weights, is_arrow = rows[rows[:, 1] < len(genes)].T
    ends = {"source": genes[tails.astype(int)], "target": genes[heads.astype(int)]}
    table = pd.DataFrame({"refit": number, **ends, "weight": weights, "directed": is_arrow})
    return rounded(table, REFITS)


def _describe_groups(groups: Sequence[GroupNetwork]) -> dict[str, Any]:
    files = file_names(group.name for group in groups)
    return {
        group.name: {
            "file": f"groups/{files[group.name]}.tsv",
            "n_cells": group.n_cells,
            "dependence_p_value": float(group.p_value),
        }
        for group in groups
    }
