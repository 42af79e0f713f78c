"""The accuracy of `edges.tsv` on simulated shallow counts, by default and with unknown order."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import netdag
from benchmarks.common import in_parallel, print_table
from benchmarks.confidence import as_array, jaccard
from netdag.simulate import simulate_counts
from netdag.util import notes

DESIGNS: dict[str, dict[str, Any]] = {
    "independent, 2,000": {"n_cells": 2000},
    "independent, 10,000": {"n_cells": 10_000},
    "independent, 10,000, level 5": {"n_cells": 10_000, "level": 5},
    "equal, 2,000": {"n_cells": 2000, "network": "equal"},
    "equal, 10,000": {"n_cells": 10_000, "network": "equal"},
    "Toeplitz, 10,000, level 2": {"n_cells": 10_000, "network": "toeplitz", "level": 2},
    "3 factors, 5,000, level 2": {"n_cells": 5000, "level": 2, "hidden_factors": 3},
}
OUTSIDE_THE_MODEL: dict[str, dict[str, Any]] = {
    "bursts, 5,000, level 2": {"n_cells": 5000, "level": 2, "bursts": 0.2},
    "3 hubs, 5,000": {"n_cells": 5000, "hubs": 3},
    "saturating, 5,000, level 2": {"n_cells": 5000, "level": 2, "saturating": True},
    "10,000, level 0.25": {"n_cells": 10_000, "level": 0.25},
    "banded Θ, 5,000, level 2": {"n_cells": 5000, "level": 2, "network": "ar"},
    "star, 5,000, level 2": {"n_cells": 5000, "level": 2, "network": "star"},
    "400 genes, 3,000, level 2": {"n_cells": 3000, "level": 2, "n_genes": 400},
}
NOISE = {"n_cells": 2000, "n_edges": 0, "depth_spread": 0.3}


def infer(design: dict[str, Any], seed: int, **settings: Any) -> tuple[Any, netdag.Result]:
    """Blocks are given where the cells are dependent."""
    truth = simulate_counts(**design, seed=seed)
    blocks = "block" if "network" in design else None
    with notes.collect(quiet=True):
        return truth, netdag.infer(truth.adata, genes=truth.genes, blocks=blocks, **settings)


def scores(design: dict[str, Any], seed: int, with_logs: bool) -> dict[str, float]:
    truth, result = infer(design, seed)
    edges, joined = result.edges, truth.dag | truth.dag.T

    def share(rows: pd.DataFrame, graph: np.ndarray, among: Any = 1) -> float:
        found = as_array(rows, truth)
        return (found * graph).sum() / max((found * among).sum(), 1)

    learners = [table for key, table in result.networks.items() if key[1] == "decorrelated"]
    row = {
        "Jaccard": jaccard(edges, truth),
        "false share": 1 - share(edges, joined),
        "confident edges": len(confident := edges.query("confidence >= 0.9")),
        "of those, true": share(confident, joined),
        "arrows": len(arrows := edges.query("directed")),
        "on true edges, right": share(arrows, truth.dag, joined),
        "best learner": max(jaccard(table, truth) for table in learners),
    }
    if with_logs:
        row["`count_model: log`"] = jaccard(infer(design, seed, count_model="log")[1].edges, truth)
    return row


def noise_run(seed: int) -> dict[str, float]:
    result = infer(NOISE, seed)[1]
    return {"edges": len(result.edges), "de-correlated": not result.evidence["left_unchanged"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=["designs", "outside", "noise"])
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(5)))
    parser.add_argument("--no-logs", action="store_true", help="leave out `count_model: log`")
    options = parser.parse_args()
    for table, designs in {"designs": DESIGNS, "outside": OUTSIDE_THE_MODEL}.items():
        if options.table in (None, table):
            runs = [(name, seed) for name in designs for seed in options.seeds]
            tasks = [(designs[name], seed, not options.no_logs) for name, seed in runs]
            rows = pd.DataFrame(in_parallel(scores, tasks), index=[name for name, _ in runs])
            means = rows.groupby(level=0, sort=False).mean()
            means.loc["mean"] = means.mean()
            print_table(means.reset_index(names="cells").to_dict("records"))
    if options.table in (None, "noise"):
        rows = pd.DataFrame(in_parallel(noise_run, [(seed,) for seed in options.seeds]))
        print_table([{"data": "pure noise, unequal depths", **rows.mean()}])


if __name__ == "__main__":
    main()
