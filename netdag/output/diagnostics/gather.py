"""The numbers behind the report's figures."""

import math
from typing import Any

import numpy as np

from netdag.numerics.learners.gene_model import GeneModel
from netdag.output.diagnostics.correlation import cell_correlations
from netdag.output.diagnostics.residuals import check_residuals
from netdag.output.diagnostics.sample import draw_sample
from netdag.output.diagnostics.trees import outline
from netdag.steps.consensus.voting import ENOUGH_VOTES, Consensus
from netdag.steps.dependence.mixture.components import COMPONENTS
from netdag.steps.dependence.permutation import PERMUTATIONS
from netdag.steps.pipeline import Stages

MOST_TREES = 4

MOST_LABELS = 3000


def gather_diagnostics(stages: Stages, consensus: Consensus) -> dict[str, Any]:
    """Strict JSON data, whose size does not grow with the cells or the genes."""
    prepared, network, fit = stages.prepared, stages.dependence.network, stages.dependence.fit
    moments = stages.moments[stages.comparison.chosen]
    genes = np.arange(len(prepared.genes))
    model = GeneModel.of_dag(moments.among(genes), consensus.network.among(genes).dag)
    # The sample only illustrates the result, so it has no need of the run's seed.
    random = np.random.default_rng(0)
    sample = draw_sample(
        prepared.unperturbed(prepared.analysed), prepared.design, network, fit.precision, random
    )
    correlation = cell_correlations(
        sample.before @ model.to_residuals,
        sample.after @ model.to_residuals,
        network.subset(sample.cells),
        prepared.cell_types.codes[sample.cells],
        random,
    )
    sizes, counts = np.unique(network.sizes, return_counts=True)
    return _plain(
        {
            "trees": _largest_trees(stages),
            "n_trees": len(stages.cell_networks.trees),
            "block_sizes": {"sizes": sizes, "counts": counts},
            "n_links": network.n_links,
            "permutations": PERMUTATIONS,
            "enough_votes": ENOUGH_VOTES,
            "left_unchanged": np.allclose(sample.before, sample.after),
            "correlation": correlation,
            "residuals": check_residuals(sample.after, model.coefficients),
            "gains_by_split": stages.dependence.gains,
            "undone": stages.dependence.undone,
            "calibration": prepared.responses and prepared.responses.calibration,
            "labels": prepared.screen and prepared.screen.readings[:MOST_LABELS],
            "fit": fit.details,
            "mixture": {
                meaning: fit.details[f"weight_{name}"]
                for name, meaning in COMPONENTS.items()
                if f"weight_{name}" in fit.details
            },
        }
    )


def _largest_trees(stages: Stages) -> list[dict[str, Any]]:
    """The largest tree of each of the cell types that have the largest."""
    trees = stages.cell_networks.trees
    cuts = stages.cell_networks.cuts.get(stages.comparison.chosen, [])
    chosen: dict[int, dict[str, Any]] = {}
    for tree, kept in sorted(zip(trees, cuts, strict=True), key=lambda pair: -len(pair[0].cells)):
        if len(chosen) < MOST_TREES and len(tree.cells) > 1 and tree.cell_type not in chosen:
            name = stages.prepared.cell_types.names[tree.cell_type]
            chosen[tree.cell_type] = {"cell_type": name, **outline(tree, kept)}
    return list(chosen.values())


def _plain(value: Any) -> Any:
    """Lists for arrays, None for numbers that are not finite, and no digits that are noise."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value
