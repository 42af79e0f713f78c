"""The default estimator on simulated cells, beside no de-correlation and the true Θ."""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from benchmarks.common import record
from netdag.numerics.cells.moments import Moments, decorrelate
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ges
from netdag.numerics.learners.ordered import learn as learn_in_order
from netdag.numerics.learners.problem import Problem
from netdag.simulate import Simulation, simulate, skeleton_accuracy
from netdag.simulate.study.designs import RANDOM_DESIGNS
from netdag.steps.cell_network.cluster import grow_trees
from netdag.steps.cell_network.dendrogram import network_of
from netdag.steps.dependence.mixture.estimate import estimate
from netdag.steps.dependence.permutation import dependence_test
from netdag.util import notes

SEEDS = range(10)
SHAPES = [(1000, 51, 40), (300, 100, 30)]
N_BACKGROUND = 2000
LEVEL = 0.05

Row = dict[str, object]


def fitted(
    data: Simulation, network: CellNetwork, background: bool = False, ordered: bool = False
) -> BlockPrecision:
    others = sparse.csr_array(data.background.astype(np.float32)) if background else None
    order = data.order if ordered else None
    learned = network is not data.network
    return estimate(data.expression, intercept(data), network, others, order, 0, learned).precision


def jaccard(data: Simulation, precision: BlockPrecision | None, ordered: bool = False) -> float:
    """Of the ordered estimate, or else of GES's skeleton. No precision means Θ = I."""
    n_cells = len(data.expression)
    precision = precision or BlockPrecision.identity(n_cells)
    gram = decorrelate(data.expression, intercept(data), precision)[1].gram
    if ordered:
        learned = learn_in_order(Problem(Moments(gram, n_cells), Prior.from_order(data.order)))
    else:
        learned = ges.learn(Problem.of(Moments(gram, n_cells)), restarts=0)
    return skeleton_accuracy(learned.dag, data.dag).jaccard


def intercept(data: Simulation) -> np.ndarray:
    return np.ones((len(data.expression), 1))


def clustered(profiles: np.ndarray, size: int) -> CellNetwork:
    trees = grow_trees(profiles, np.zeros(len(profiles), dtype=np.int64), seed=0)
    return network_of(trees, [tree.cut_by_size(size, level=False) for tree in trees])


def means(runs: list[dict[str, float]]) -> dict[str, float]:
    return {column: float(np.mean([run[column] for run in runs])) for column in runs[0]}


def known_order() -> Iterator[Row]:
    block_rows = []
    for design in RANDOM_DESIGNS:
        runs = []
        for seed in SEEDS:
            data = simulate(design.n_cells, design.n_genes, network=design.network, seed=seed)
            default = fitted(data, data.network, ordered=True)
            precisions = {"ignored": None, "netdag": default, "known exactly": data.precision}
            runs.append({name: jaccard(data, each, True) for name, each in precisions.items()})
        figures = {"the paper": design.jaccard} | means(runs)
        if design.network != "sbm":
            block_rows.append(figures)
        yield {
            "relation": design.network,
            "cells, genes": f"{design.n_cells}, {design.n_genes}",
        } | figures
    yield {"relation": "mean of the block designs"} | means(block_rows)


def unknown_order() -> Iterator[Row]:
    for n_cells, n_genes, size in SHAPES:
        for design in ("toeplitz", "equal"):
            runs = []
            for seed in SEEDS:
                options = {"block_size": size, "n_background": N_BACKGROUND, "seed": seed}
                data = simulate(n_cells, n_genes, network=design, **options)
                precisions = {
                    "ignored": None,
                    "netdag": fitted(data, data.network),
                    "netdag with background genes": fitted(data, data.network, background=True),
                    "known exactly": data.precision,
                }
                runs.append({name: jaccard(data, each) for name, each in precisions.items()})
            yield {
                "relation": design,
                "cells, genes, block": f"{n_cells}, {n_genes}, {size}",
            } | means(runs)


def no_harm() -> Iterator[Row]:
    for n_cells, n_genes, _ in SHAPES:
        for size in (2, 10, 40):
            runs, dependent = [], 0
            for seed in SEEDS:
                options = {"n_background": N_BACKGROUND, "background": "driven", "seed": seed}
                data = simulate(n_cells, n_genes, network="independent", block_size=size, **options)
                precisions = {
                    "given blocks": fitted(data, data.network),
                    "clustered on driven background": fitted(
                        data, clustered(data.background, size), background=True
                    ),
                    "clustered on targets": fitted(data, clustered(data.expression, size)),
                }
                dependent += sum(each.n_links > 0 for each in precisions.values())
                scores = {name: jaccard(data, each) for name, each in precisions.items()}
                runs.append({"ignored": jaccard(data, None)} | scores)
            yield (
                {"cells, genes, block": f"{n_cells}, {n_genes}, {size}"}
                | means(runs)
                | {"fits that link cells": f"{dependent} of {3 * len(SEEDS)}"}
            )


def rejections() -> Iterator[Row]:
    """Block sizes run through 2 to 40 from one data set to the next."""
    cases = [("independent", False, 200), ("toeplitz", False, 200), ("independent", True, 20)]
    for n_cells, n_genes, _ in SHAPES:
        for design, learned, count in cases:
            rejected = 0
            for seed in range(count):
                size = 2 + seed % 39
                data = simulate(n_cells, n_genes, network=design, block_size=size, seed=seed)
                network = clustered(data.expression, size) if learned else data.network
                strata = np.zeros(n_cells, dtype=np.int64)
                p_value = dependence_test(data.expression, intercept(data), network, strata, seed)
                rejected += p_value <= LEVEL
            yield {
                "relation": design,
                "blocks": "clustered on targets" if learned else "given",
                "cells, genes": f"{n_cells}, {n_genes}",
                f"rejected at {LEVEL}": f"{rejected} of {count}",
            }


_JACCARD = f"Jaccard index on simulated Gaussian values, as means of {len(SEEDS)} seeds."
TABLES: dict[str, tuple[Callable[[], Iterator[Row]], str]] = {
    "known-order": (
        known_order,
        f"{_JACCARD} The designs of the paper's Tables 1 and 2, with the genes' order and the "
        "cells' network given. The paper cuts its weights at a threshold, and netdag has none.",
    ),
    "unknown-order": (unknown_order, f"{_JACCARD} GES without restarts, in given blocks."),
    "no-harm": (
        no_harm,
        f"{_JACCARD} The same on independent cells. The targets drive the "
        f"{N_BACKGROUND:,} background genes.",
    ),
    "test": (rejections, "Simulated Gaussian values, in blocks of 2 to 40 cells."),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=list(TABLES), help="print only this table")
    wanted = parser.parse_args().table
    for name in [wanted] if wanted else TABLES:
        rows, conditions = TABLES[name]
        with notes.collect(quiet=True):
            record(f"dependence_{name.replace('-', '_')}", list(rows()), conditions)


if __name__ == "__main__":
    main()
