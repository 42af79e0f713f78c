"""Does splitting a large cell type before clustering cost accuracy?"""

import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import print_table
from netdag.numerics.cells.moments import Moments, decorrelate
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.learners import ges
from netdag.numerics.learners.problem import Problem
from netdag.simulate import simulate, skeleton_accuracy
from netdag.steps.cell_network.cluster import LARGEST_TREE, grow_trees
from netdag.steps.cell_network.dendrogram import network_of
from netdag.steps.dependence.mixture.estimate import estimate

N_CELLS, N_GENES, BLOCK, SEEDS = 6000, 51, 30, range(5)


def one_run(design: str, seed: int) -> dict[str, float]:
    data = simulate(
        N_CELLS, N_GENES, network=design, block_size=BLOCK, n_background=1000, seed=seed
    )
    intercept, one_type = np.ones((N_CELLS, 1)), np.zeros(N_CELLS, dtype=int)
    background = sparse.csr_array(data.background.astype(np.float32))

    def jaccard(precision: BlockPrecision) -> float:
        gram = decorrelate(data.expression, intercept, precision)[1].gram
        learned = ges.learn(Problem.of(Moments(gram, N_CELLS)))
        return skeleton_accuracy(learned.cpdag, data.dag).jaccard

    row = {"Jaccard, raw": jaccard(BlockPrecision.identity(N_CELLS))}
    for name, largest in {"one tree": N_CELLS, "split": LARGEST_TREE}.items():
        trees = grow_trees(data.background, one_type, seed, largest=largest)
        network = network_of(trees, [tree.cut_by_size(40, level=False) for tree in trees])
        fit = estimate(data.expression, intercept, network, background, None, seed)
        row[f"Jaccard, {name}"] = jaccard(fit.precision)
        row[f"Rand index, {name}"] = adjusted_rand_score(network.labels, data.network.labels)
    return dict(sorted(row.items()))


def main() -> None:
    rows = []
    for design in ("toeplitz", "equal"):
        runs = [one_run(design, seed) for seed in SEEDS]
        rows.append(
            {"cells": design} | {key: np.mean([run[key] for run in runs]) for key in runs[0]}
        )
    print_table(rows)


if __name__ == "__main__":
    main()
