"""The networks as the page shows them: their changes, and the scripts' data."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from netdag.output.propagation import DEFAULT_SPREADS, Network, gene_spreads
from netdag.output.report import words
from netdag.output.report.regulons import regulon_data
from netdag.output.report.screen import volcano_data
from netdag.output.result import Result
from netdag.plot.layout import place_genes
from netdag.plot.programs import program_colours, program_of_genes

MOST_EDGES = 4000
"""The page holds at most this many edges, so that it stays small with any number of genes."""
MOST_CHANGES = 8


def gene_pairs(edges: pd.DataFrame) -> list[frozenset[str]]:
    """Each row's two genes, without their direction."""
    return list(map(frozenset, zip(edges["source"], edges["target"], strict=True)))


def majority_pairs(result: Result, variant: str) -> set[frozenset[str]]:
    """The pairs of genes that at least half of the learners join."""
    learners = result.summary["learners"]
    votes = Counter(pair for one in learners for pair in gene_pairs(result.networks[one, variant]))
    return {pair for pair, found in votes.items() if 2 * found >= len(learners)}


def changes(result: Result) -> dict[str, dict[str, pd.DataFrame]]:
    """By learner, the edges that de-correlation "removed", "added" and "kept", in any direction."""
    found = {}
    for learner in result.summary["learners"]:
        before, after = result.networks[learner, "raw"], result.networks[learner, "decorrelated"]
        old, new = pd.Series(gene_pairs(before)), pd.Series(gene_pairs(after))
        stays, was_there = old.isin(set(new)).to_numpy(), new.isin(set(old)).to_numpy()
        found[learner] = {
            "removed": before.loc[~stays],
            "added": after.loc[~was_there],
            "kept": after.loc[was_there],
        }
    return found


def types_were_removed(result: Result) -> bool:
    return (result.summary["settings"]["cell_type"] or "cell_type") in result.summary["covariates"]


def page_data(result: Result, changed: dict[str, dict[str, pd.DataFrame]]) -> dict[str, Any]:
    """What the page's scripts read. A gene has one place in all networks, so that they compare."""
    direct, best = _direct_effects(result), result.edges.head(MOST_EDGES)
    if types_were_removed(result) or result.summary["n_leaves"]:
        best = best.drop(columns="within_cell_types", errors="ignore")
    if not result.summary["n_programs"]:
        best = best.drop(columns="program", errors="ignore")
    if "q_value" in result.ranking and result.ranking["q_value"].notna().any():
        best = best.merge(result.ranking[["source", "target", "q_value"]], how="left")
    var = result.adata.var
    names = var.index[~var["is_leaf"]] if "is_leaf" in var else var.index
    shown = pd.concat([best[["source", "target"]], direct[["source", "target"]]])
    programs = program_of_genes(result)
    places = place_genes([shown, *result.networks.values(), *result.groups.values()], programs)
    colours = program_colours(result, pd.Index(np.unique(shown.to_numpy(str))))
    places = places.round(4).reindex(sorted({*names, *places.index}))
    places["isPerturbation"] = places.index.isin(direct["source"])
    places["colour"] = programs.reindex(places.index).map(colours)
    return {
        "colours": colours,
        "genes": _table(places.rename_axis("name").reset_index()),
        "directEffects": _table(direct),
        "knockouts": _knockouts(result, best),
        "consensus": _table(best),
        "nGenes": len(var),
        "hasRegulators": result.summary["settings"]["regulators"] is not None,
        "isDecorrelated": not result.evidence["left_unchanged"],
        "regulons": regulon_data(result),
        "volcanoes": volcano_data(result),
        "learners": [
            {
                "name": learner,
                "label": words.learner(learner),
                "raw": _table(result.networks[learner, "raw"]),
                "decorrelated": _table(result.networks[learner, "decorrelated"]),
                "removed": _table(edges["removed"]),
                "added": _table(edges["added"]),
            }
            for learner, edges in changed.items()
        ],
        "groups": [{"name": name, "edges": _table(one)} for name, one in result.groups.items()],
        "groupEdges": None if result.group_edges is None else _table(result.group_edges),
    }


def _direct_effects(result: Result) -> pd.DataFrame:
    """The direct effects as edges, leaving out perturbations that change only their own gene."""
    if result.effects is None:
        return pd.DataFrame({"source": [], "target": []}, dtype=object)
    direct = result.effects[result.effects["direct"].fillna(False)]
    reaching = direct.loc[direct["perturbation"] != direct["gene"], "perturbation"]
    direct = direct[direct["perturbation"].isin(reaching)]
    edges = {"source": direct["perturbation"] + " perturbed", "target": direct["gene"]}
    return pd.DataFrame(edges | {"weight": direct["effect"], "directed": True})


def _knockouts(result: Result, shown: pd.DataFrame) -> list[list[Any]]:
    """For each gene with targets, the largest changes that its knock-out would cause."""
    names, spreads, edges = result.adata.var_names, gene_spreads(result), result.edges
    network, rows = Network(edges, names, spreads), []
    for gene in np.unique(
        names.get_indexer([*shown["source"], *shown["target"][~shown["directed"]]])
    ):
        change = network.response(np.array([gene]), -DEFAULT_SPREADS * spreads[[gene]])
        change[gene] = 0
        largest = np.argsort(-np.abs(change), kind="stable")[:MOST_CHANGES]
        rows.append(
            [names[gene], [[names[at], round(change[at], 3)] for at in largest if change[at]]]
        )
    return rows


def _table(table: pd.DataFrame) -> dict[str, list[Any]]:
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return {"columns": list(table.columns), "rows": rows}
