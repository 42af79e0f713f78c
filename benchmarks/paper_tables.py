"""The Jaccard index of `preset: paper` on the paper's Tables 1 and 2.

The order is known, and each estimate is cut to the number of edges in the paper's row. As in the
paper, the cell network is the support of the true Θ.
"""

import numpy as np

from benchmarks.common import in_parallel, record
from benchmarks.real_counts import infer
from netdag.numerics.cells.moments import decorrelate
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.lasso import ordered_lasso
from netdag.simulate import dag_accuracy, simulate, strongest_edges
from netdag.simulate.study.plan import RANDOM_DESIGNS

SEEDS = 5


def with_narrower_noise(truth):
    """The same draw with ω in [0.3, 2], the range in the authors' generator, not [0.1, 2]."""
    contrasts = np.eye(len(truth.order)) - truth.coefficients
    deviations = np.sqrt(truth.noise_variance)
    noise = truth.expression @ contrasts * np.interp(deviations, [0.1, 2], [0.3, 2]) / deviations
    return noise @ np.linalg.inv(contrasts)


def jaccard_indices(design, seed):
    truth = simulate(design.n_cells, design.n_genes, network=design.network, seed=seed)
    cells, prior = truth.to_anndata(), Prior.from_order(truth.order)
    cells.obsp["network"] = (truth.precision.to_sparse() != 0).astype(float)
    settings = {"preset": "paper", "values": "as-is", "genes": "all", "cell_network": "network"}
    order = [truth.genes[gene] for gene in truth.order]
    found = infer(cells, order=order, learners="bcd", resamples=0, **settings).networks

    def weights(variant):
        table = found["bcd", variant].pivot(index="source", columns="target", values="weight")
        return table.reindex(index=truth.genes, columns=truth.genes).fillna(0).to_numpy()

    def with_true_precision(expression):
        _, moments = decorrelate(expression, np.ones((design.n_cells, 1)), truth.precision)
        return ordered_lasso(moments.gram, moments.n_samples, prior.allowed, prior.required)

    estimates = {
        "`preset: paper`": weights("decorrelated"),
        "true Θ": with_true_precision(truth.expression),
        "true Θ, ω ≥ 0.3": with_true_precision(with_narrower_noise(truth)),
        "Θ = I": weights("raw"),
    }
    return {
        name: dag_accuracy(strongest_edges(coefficients, round(design.edges)), truth.dag).jaccard
        for name, coefficients in estimates.items()
    }


def table_row(design):
    runs = in_parallel(jaccard_indices, [(design, seed) for seed in range(SEEDS)])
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
