"""The Jaccard index of `preset: paper` on the paper's Tables 1 and 2, over 10 seeds.

The order is known, and each estimate is cut to the number of edges in the paper's row. As in the
paper, the cell network is the support of the true Θ.
"""

import numpy as np

from benchmarks.common import record
from netdag.numerics.cells.moments import decorrelate
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.lasso import ordered_lasso
from netdag.simulate import dag_accuracy, simulate, strongest_edges
from netdag.simulate.study.plan import RANDOM_DESIGNS
from netdag.steps.dependence.paper.estimate import estimate
from netdag.steps.dependence.paper.noise import noise_variances
from netdag.util import notes

SEEDS = 10


def with_narrower_noise(truth):
    """The same draw with ω in [0.3, 2], the range in the authors' generator, not [0.1, 2]."""
    contrasts = np.eye(len(truth.order)) - truth.coefficients
    deviations = np.sqrt(truth.noise_variance)
    noise = truth.expression @ contrasts * np.interp(deviations, [0.1, 2], [0.3, 2]) / deviations
    return noise @ np.linalg.inv(contrasts)


def jaccard_indices(design, seed):
    truth = simulate(design.n_cells, design.n_genes, network=design.network, seed=seed)
    centred = truth.expression - truth.expression.mean(axis=0)
    prior = Prior.from_order(truth.order)

    def ordered_estimate(precision, expression=centred):
        _, moments = decorrelate(expression, np.ones((design.n_cells, 1)), precision)
        return ordered_lasso(moments.gram, moments.n_samples, prior.allowed, prior.required)

    with notes.collect(quiet=True):
        noise = noise_variances(centred, truth.support, truth.order, seed)
        fit = estimate(centred, truth.support, noise)
    estimates = {
        "`preset: paper`": ordered_estimate(fit.precision),
        "true Θ": ordered_estimate(truth.precision),
        "true Θ, ω ≥ 0.3": ordered_estimate(truth.precision, with_narrower_noise(truth)),
        "Θ = I": ordered_estimate(BlockPrecision.identity(design.n_cells)),
    }
    return {
        name: dag_accuracy(strongest_edges(coefficients, round(design.edges)), truth.dag).jaccard
        for name, coefficients in estimates.items()
    }


def table_row(design):
    runs = [jaccard_indices(design, seed) for seed in range(SEEDS)]
    means = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
    return {
        "table": design.table,
        "relation": design.network,
        "n x p": f"{design.n_cells} x {design.n_genes}",
        "paper": design.jaccard,
        **means,
        "the paper's Θ = I": design.baseline_jaccard,
    }


if __name__ == "__main__":
    record(
        "paper_tables",
        [table_row(design) for design in RANDOM_DESIGNS],
        f"Jaccard index, as means of {SEEDS} seeds. The order and the support of Θ are given, and "
        "each estimate is cut to the number of edges in the paper's row.",
    )
