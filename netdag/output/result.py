"""The result of one run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `netdag.infer` and `netdag.load` return. docs/outputs.md describes the columns.

    Attributes
    ----------
    edges
        The network to use: with the confidence of each edge.
    networks
        Each learner's CPDAG, under `(learner, "raw")` and `(learner, "decorrelated")`.
    ranking
        A score for every allowed ordered pair, best first.
    comparison
        Each learner's fit before and after de-correlation.
    summary
        Versions, settings, automatic decisions, warnings and `dependence_p_value`.
    adata
        The target genes, their de-correlated values, the blocks, Θ and the networks.
    groups, group_edges
        With `group_by`: each group's edges, and the table of shared and specific edges.
    evidence
        The numbers behind the report's figures. Its layout is not public.
    reliability
        With counts: how much of each gene's variance is not counting noise.
    effects, perturbations
        With `perturbation`: each one's effect on each gene, and whether it worked.
    refits
        The edges of each refit, from which `netdag.knockout` takes its intervals.
    regulons, specificity
        With `regulators`: each one's likeliest targets, and the cell types that they mark.
    """

    edges: pd.DataFrame
    networks: dict[tuple[str, str], pd.DataFrame]
    ranking: pd.DataFrame
    comparison: pd.DataFrame
    summary: dict[str, Any]
    adata: "AnnData"
    groups: dict[str, pd.DataFrame]
    group_edges: pd.DataFrame | None
    evidence: dict[str, Any]
    reliability: pd.DataFrame | None = None
    effects: pd.DataFrame | None = None
    perturbations: pd.DataFrame | None = None
    refits: pd.DataFrame | None = None
    regulons: pd.DataFrame | None = None
    specificity: pd.DataFrame | None = None

    @property
    def activity(self) -> pd.DataFrame | None:
        """With `regulators`: each regulon's activity (columns) in each cell of `adata` (rows)."""
        if self.regulons is None:
            return None
        # Names stay out of the file's keys, where a slash would not do.
        regulons = self.regulons["source"].unique().tolist()
        return pd.DataFrame(self.adata.obsm["activity"], self.adata.obs_names, regulons)

    def __repr__(self) -> str:
        return (
            f"<netdag.Result: {len(self.edges):,} edges among {self.summary['n_genes']:,} genes, "
            f"from {self.summary['n_cells']:,} cells>"
        )
