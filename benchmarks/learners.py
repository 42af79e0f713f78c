"""The speed of GES, PC and CCDr beside their peers, and the evidence for their defaults."""

import argparse
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, data_folder, print_table, record
from benchmarks.counts import infer
from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.learners.causal_learn import graph_from_endpoints
from netdag.numerics.solvers.least_squares import refit
from netdag.simulate import simulate, skeleton_accuracy
from netdag.steps.learn import standalone
from netdag.util import notes
from netdag.util.arrays import Floats, Graph

Row = dict[str, object]


DEFAULT_LEARNERS = {
    "GES": partial(standalone.ges, penalty=None, refine=True),
    "PC": partial(standalone.pc, alpha=None),
    "CCDr": standalone.ccdr,
}


def simulated(n_cells: int, n_genes: int, density: float, seed: int) -> tuple[Floats, Graph]:
    n_edges = int(density * n_genes)
    truth = simulate(n_cells, n_genes, network="independent", n_edges=n_edges, seed=seed)
    return truth.expression, truth.dag


def public(path: str) -> Floats:
    return pd.read_csv(data_folder() / path, index_col=0).to_numpy()


def bic(samples: Floats, cpdag: Graph) -> float:
    """Up to a constant. Lower is better."""
    dag, n_cells = extension_of(cpdag)[0], len(samples)
    _, variances = refit(np.cov(samples.T), dag, 1)
    return float(n_cells * np.log(variances).sum() + np.log(n_cells) * dag.sum())


def peers() -> Iterator[Row]:
    """BIC and α = 0.05 throughout. Times run from the samples to the CPDAG."""
    import flopsearch
    from causallearn.search.ConstraintBased.PC import pc
    from causallearn.search.ScoreBased.GES import ges

    def flop(samples: Floats, restarts: int = 0) -> Graph:
        return (flopsearch.flop(samples, 1.0, restarts=restarts) != 0).astype(np.int8)

    def causal_ges(samples: Floats) -> Graph:
        return graph_from_endpoints(ges(samples, lambda_value=0.5)["G"].graph)

    def causal_pc(samples: Floats) -> Graph:
        return graph_from_endpoints(pc(samples, 0.05, show_progress=False).G.graph)

    both_ges = {"GES": standalone.ges, "GES, refined": partial(standalone.ges, refine=True)}
    paper = public("chu/imputed_log10_cells_x_genes.csv.gz")
    paper_data, small = "the paper's, 1018 x 51", simulated(1000, 50, 2, 0)[0]
    restarted = {"GES, 20 restarts": partial(standalone.ges, restarts=20)}
    # flopsearch takes no seed, so its restarts are run several times.
    contests = [
        (paper_data, paper, both_ges, "flopsearch", flop, 1),
        (paper_data, paper, restarted, "flopsearch, 20 restarts", partial(flop, restarts=20), 9),
        ("simulated, 1000 x 50", small, both_ges, "causal-learn", causal_ges, 1),
        (paper_data, paper, {"PC": standalone.pc}, "causal-learn", causal_pc, 1),
    ]
    for data, samples, learners, peer_name, peer, n_runs in contests:
        times, theirs = zip(
            *(cpu_seconds(partial(peer, samples)) for _ in range(n_runs)), strict=True
        )
        for name, learner in learners.items():
            seconds, ours = cpu_seconds(partial(learner, samples), repeats=3)
            yield {
                "data": data,
                "learner": name,
                "peer": peer_name,
                "CPU s": seconds,
                "peer's": min(times),
                "times faster": min(times) / seconds,
                "result": compared(name, samples, ours, theirs),
            }


def compared(learner: str, samples: Floats, ours: Graph, theirs: Sequence[Graph]) -> str:
    if np.array_equal(ours, theirs[0]):
        return "the same network"
    if learner == "PC":
        agreement = skeleton_accuracy(ours, theirs[0])
        return f"{agreement.edges} edges, of which {agreement.shd} differ"
    leads = np.array([bic(samples, one) - bic(samples, ours) for one in theirs])
    verdict = f"BIC {'better' if np.median(leads) >= 0 else 'worse'} by {abs(np.median(leads)):.0f}"
    runs = f" than its median, and as good as {sum(leads >= 0)} of its {len(leads)} runs"
    return verdict + runs * (len(leads) > 1)


def defaults() -> Iterator[Row]:
    """Skeleton Jaccard index: the mean over 0.5, 2 and 3.5 edges per gene and 3 seeds."""
    learners = {
        "GES, paper": standalone.ges,
        "GES, extended BIC": partial(standalone.ges, penalty=None),
        "GES, default": DEFAULT_LEARNERS["GES"],
        "PC, paper": standalone.pc,
        "PC, default": DEFAULT_LEARNERS["PC"],
        "CCDr, paper": partial(standalone.ccdr, penalty=1.0),
        "CCDr, default": DEFAULT_LEARNERS["CCDr"],
    }
    for n_cells, n_genes in ((300, 20), (100, 50), (1000, 50), (1000, 200), (200, 200), (100, 300)):
        cases = [simulated(n_cells, n_genes, *rest) for rest in product((0.5, 2, 3.5), range(3))]
        row: Row = {"cells x genes": f"{n_cells} x {n_genes}"}
        for name, learner in learners.items():
            found = [skeleton_accuracy(learner(samples), dag).jaccard for samples, dag in cases]
            row[name] = f"{np.mean(found):.2f}"
        yield row


TABLES = {
    "peers": (peers, "One thread, BIC and α = 0.05 throughout. The least time of each."),
    "defaults": (defaults, None),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or TABLES
    if unknown := set(names) - set(TABLES):
        parser.error(f"There is no table {unknown.pop()!r}.")
    with notes.collect(quiet=True):
        infer({"n_cells": 500, "n_genes": 20, "network": "equal"}, 0, resamples=0)  # Loads kernels.
        for name in names:
            rows, conditions = TABLES[name]
            if conditions:
                record(f"learners_{name}", list(rows()), conditions, timed=True)
            else:
                print_table(list(rows()))


if __name__ == "__main__":
    main()
