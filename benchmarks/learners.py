"""The speed of GES, PC and CCDr beside their peers, and the evidence for their defaults.

Run `python -m benchmarks.learners [peers] [scale] [defaults] [--cap SECONDS]`.
"""

import argparse
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, data_folder, print_table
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


def capped(call: Callable[[], Graph], cap: float) -> tuple[float, Graph | None]:
    """CPU seconds and the result, which is None if `cap` CPU seconds were not enough."""

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, cap)
    try:
        return cpu_seconds(call)
    except TimeoutError:
        return cap, None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def peers(cap: float) -> Iterator[Row]:
    """BIC and α = 0.05 throughout. Times run from the samples to the CPDAG."""
    import flopsearch
    from causallearn.search.ConstraintBased.PC import pc
    from causallearn.search.ScoreBased.GES import ges

    def flop(samples: Floats) -> Graph:
        return (flopsearch.flop(samples, 1.0, restarts=0) != 0).astype(np.int8)

    def causal_ges(samples: Floats) -> Graph:
        return graph_from_endpoints(ges(samples, lambda_value=0.5)["G"].graph)

    def causal_pc(samples: Floats) -> Graph:
        return graph_from_endpoints(pc(samples, 0.05, show_progress=False).G.graph)

    both_ges = {"GES": standalone.ges, "GES, refined": partial(standalone.ges, refine=True)}
    paper = public("chu/imputed_log10_cells_x_genes.csv.gz")
    contests = [
        ("paper, 1018 x 51", paper, both_ges, "flopsearch", flop),
        ("paper, 1018 x 51", paper, both_ges, "causal-learn", causal_ges),
        (
            "simulated, 1000 x 30",
            simulated(1000, 30, 2, 0)[0],
            both_ges,
            "causal-learn",
            causal_ges,
        ),
        (
            "simulated, 1000 x 50",
            simulated(1000, 50, 2, 0)[0],
            both_ges,
            "causal-learn",
            causal_ges,
        ),
        ("paper, 1018 x 51", paper, {"PC": standalone.pc}, "causal-learn", causal_pc),
    ]
    for data, samples, learners, peer_name, peer in contests:
        peer_seconds, theirs = capped(partial(peer, samples), cap)
        bound = "> " if theirs is None else ""
        for name, learner in learners.items():
            seconds, ours = cpu_seconds(partial(learner, samples), repeats=5)
            yield {
                "data": data,
                "learner": name,
                "peer": peer_name,
                "CPU s": seconds,
                "peer CPU s": f"{bound}{peer_seconds:.3g}",
                "times faster": f"{bound}{peer_seconds / seconds:,.1f}",
                "result": "peer stopped"
                if theirs is None
                else compared(name, samples, ours, theirs),
            }


def compared(learner: str, samples: Floats, ours: Graph, theirs: Graph) -> str:
    if np.array_equal(ours, theirs):
        return "same CPDAG"
    if learner == "PC":
        agreement = skeleton_accuracy(ours, theirs)
        return f"{agreement.edges} edges, skeletons differ in {agreement.shd}"
    return f"BIC {bic(samples, ours) - bic(samples, theirs):+,.1f} (lower is better)"


def scale() -> Iterator[Row]:
    """Default settings on wide data."""
    tables = {
        "hHEP, 425 x 948": public("beeline/hHEP/ExpressionData.csv.gz").T,
        "simulated, 1000 x 2000": simulated(1000, 2000, 2, 0)[0],
    }
    for (data, samples), (name, learner) in product(tables.items(), DEFAULT_LEARNERS.items()):
        with notes.collect(quiet=True) as noted:
            seconds, cpdag = cpu_seconds(partial(learner, samples))
        edges = int((cpdag | cpdag.T).sum() // 2)
        yield {
            "data": data,
            "learner": name,
            "CPU s": seconds,
            "edges": edges,
            "warnings": len(noted.warnings),
        }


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="peers, scale or defaults; all if none is named")
    parser.add_argument("--cap", type=float, default=120, help="CPU seconds for one run of a peer")
    arguments = parser.parse_args()
    tables = {"peers": partial(peers, arguments.cap), "scale": scale, "defaults": defaults}
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"There is no table {unknown.pop()!r}.")
    with notes.collect(quiet=True):
        start = time.process_time()
        for learner in DEFAULT_LEARNERS.values():
            learner(simulated(500, 20, 2, 0)[0])
        print(f"Compiling or loading the kernels took {time.process_time() - start:.1f} CPU s.\n")
        for name in arguments.tables or tables:
            print_table(list(tables[name]()))


if __name__ == "__main__":
    main()
