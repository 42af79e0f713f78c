"""`netdag.infer` on the paper's simulated designs, beside no de-correlation and the true Θ."""

import argparse
from collections.abc import Callable, Iterator

import numpy as np

import netdag
from benchmarks.common import in_parallel, record
from netdag.numerics.cells.moments import decorrelate
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import ges, ordered
from netdag.numerics.learners.problem import Problem
from netdag.simulate import Simulation, simulate, skeleton_accuracy
from netdag.simulate.study.plan import RANDOM_DESIGNS
from netdag.util import notes

SEEDS = range(5)
SHAPES = [(1000, 51, 40), (300, 100, 30), (160, 200, 20)]
LEVEL = 0.05

Row = dict[str, object]


def run_design(truth: Simulation, ordered: bool = False, given: bool = True) -> netdag.Result:
    """One learner and no subsamples, since the tables score that learner's own network."""
    settings = {"values": "as-is", "genes": truth.genes, "resamples": 0, "programs": 0}
    if ordered:
        settings |= {"order": [truth.genes[gene] for gene in truth.order], "learners": ["bcd"]}
    else:
        settings |= {"learners": ["ges"], "ges_restarts": 0}
    if given:
        settings |= (
            {"blocks": "block"} if truth.network.links is None else {"cell_network": "network"}
        )
    with notes.collect(quiet=True):
        return netdag.infer(truth.to_anndata(), **settings)


def jaccard_of(
    result: netdag.Result, truth: Simulation, learner: str, variant: str = "decorrelated"
) -> float:
    return skeleton_accuracy(result.adata.varp[f"{learner}.{variant}"].toarray(), truth.dag).jaccard


def with_true_precision(truth: Simulation, is_ordered: bool) -> float:
    moments = decorrelate(truth.expression, np.ones((len(truth.expression), 1)), truth.precision)[1]
    if is_ordered:
        learned = ordered.learn(Problem(moments, Prior.from_order(truth.order)))
    else:
        learned = ges.learn(Problem.of(moments), restarts=0)
    return skeleton_accuracy(learned.dag, truth.dag).jaccard


def dependent(
    n_cells: int, n_genes: int, network: str, size: int, is_ordered: bool, seed: int
) -> dict[str, float]:
    truth = simulate(n_cells, n_genes, network=network, block_size=size, seed=seed)
    result, learner = run_design(truth, is_ordered), "bcd" if is_ordered else "ges"
    return {
        "no de-correlation": jaccard_of(result, truth, learner, "raw"),
        "netdag": jaccard_of(result, truth, learner),
        "true Θ": with_true_precision(truth, is_ordered),
    }


def independent(n_cells: int, n_genes: int, size: int, seed: int) -> dict[str, float]:
    design = {"network": "independent", "block_size": size, "seed": seed}
    alone = simulate(n_cells, n_genes, **design)
    driven = simulate(n_cells, n_genes, n_background=1000, background="driven", **design)
    given = run_design(alone)
    return {
        "no de-correlation": jaccard_of(given, alone, "ges", "raw"),
        "netdag, given blocks": jaccard_of(given, alone, "ges"),
        "clustered on the targets": jaccard_of(run_design(alone, given=False), alone, "ges"),
        "on genes that they drive": jaccard_of(run_design(driven, given=False), driven, "ges"),
    }


def means(runs: list[dict[str, float]]) -> dict[str, float]:
    return {column: float(np.mean([run[column] for run in runs])) for column in runs[0]}


def over_seeds(function: Callable, designs: list[tuple]) -> list[dict[str, float]]:
    runs = in_parallel(function, [(*design, seed) for design in designs for seed in SEEDS])
    return [means(runs[at : at + len(SEEDS)]) for at in range(0, len(runs), len(SEEDS))]


def known_order() -> Iterator[Row]:
    designs = [(one.n_cells, one.n_genes, one.network, 20, True) for one in RANDOM_DESIGNS]
    rows = [
        {"the paper": design.jaccard} | figures
        for design, figures in zip(RANDOM_DESIGNS, over_seeds(dependent, designs), strict=True)
    ]
    for (n_cells, n_genes, network, *_), row in zip(designs, rows, strict=True):
        yield {"dependence": network, "cells, genes": f"{n_cells}, {n_genes}"} | row
    yield {"dependence": "mean"} | means(rows)


def unknown_order() -> Iterator[Row]:
    designs = [(n, p, kind, size, False) for n, p, size in SHAPES for kind in ("toeplitz", "equal")]
    for (n, p, kind, size, _), row in zip(designs, over_seeds(dependent, designs), strict=True):
        yield {"dependence": kind, "cells, genes, block": f"{n}, {p}, {size}"} | row


def no_harm() -> Iterator[Row]:
    for shape, row in zip(SHAPES, over_seeds(independent, SHAPES), strict=True):
        yield {"cells, genes, block": ", ".join(map(str, shape))} | row


def is_rejected(network: str, given: bool, seed: int) -> bool:
    truth = simulate(300, 20, network=network, block_size=2 + seed % 39, seed=seed)
    return run_design(truth, ordered=True, given=given).summary["dependence_p_value"] <= LEVEL


def rejections() -> Iterator[Row]:
    cases = [("independent", True, 200), ("toeplitz", True, 40), ("independent", False, 20)]
    for network, given, count in cases:
        rejected = sum(in_parallel(is_rejected, [(network, given, seed) for seed in range(count)]))
        yield {
            "dependence": network,
            "blocks": "given" if given else "clustered on the targets",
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
    "no-harm": (no_harm, f"{_JACCARD} GES without restarts, on independent cells."),
    "test": (
        rejections,
        "Simulated Gaussian values of 20 genes in 300 cells, in blocks of 2 to 40.",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=list(TABLES), help="measure only this table")
    wanted = parser.parse_args().table
    for name in [wanted] if wanted else TABLES:
        rows, conditions = TABLES[name]
        record(f"dependence_{name.replace('-', '_')}", list(rows()), conditions)


if __name__ == "__main__":
    main()
