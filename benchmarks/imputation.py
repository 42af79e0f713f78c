"""Whether scImpute, or `depth` as a covariate, gives a better network from simulated counts."""

import argparse
from itertools import product

import numpy as np
import pandas as pd

import netdag
from benchmarks.common import print_table
from netdag.simulate import simulate, skeleton_accuracy
from netdag.util import notes

N_CELLS, N_TARGETS, N_BACKGROUND = 500, 40, 500
CASES = {"background": ["driven", "shared"], "depth": [1000, 20_000], "dropout": [0.0, 0.3, 0.6]}
OPTIONS = {"neither": {}, "scimpute": {"impute": "scimpute"}, "depth": {"covariates": ["depth"]}}
ON_LOGS = {"count_model": "log", "hidden_factors": 0}
"""Imputed values are logs, so the other options are given logs too."""


def trial(background: str, depth: int, dropout: float, seed: int) -> list[dict[str, object]]:
    """The accuracy of GES's skeleton under each option, on the same counts."""
    truth = simulate(
        N_CELLS, N_TARGETS, n_background=N_BACKGROUND, background=background, seed=seed
    )
    cells = truth.to_anndata(truth.counts(depth, dropout))
    cells.layers.clear()
    rows = []
    for option, settings in OPTIONS.items():
        with notes.collect(quiet=True):
            result = netdag.infer(
                cells, genes=truth.genes, learners=["ges"], resamples=0, **ON_LOGS, **settings
            )
        # A target that was never detected is missing from the result, and its edges count as lost.
        kept = result.adata.var_names
        graph = pd.DataFrame(result.adata.varp["edges"].toarray(), kept, kept)
        found = graph.reindex(index=truth.genes, columns=truth.genes, fill_value=0).to_numpy()
        accuracy = skeleton_accuracy(found, truth.dag)
        rows.append({"option": option, "Jaccard": accuracy.jaccard, "FDR": accuracy.fdr})
    return rows


def summarise(trials: pd.DataFrame) -> dict[str, object]:
    """Means over the seeds, with the standard error of each option's paired gain."""
    jaccard = trials.pivot(index="seed", columns="option", values="Jaccard")
    row: dict[str, object] = {"Jaccard, neither": f"{jaccard['neither'].mean():.3f}"}
    for option in list(OPTIONS)[1:]:
        gain = jaccard[option] - jaccard["neither"]
        row[f"gain, {option}"] = f"{gain.mean():+.3f} ± {gain.std() / np.sqrt(len(gain)):.3f}"
    rates = trials.groupby("option", sort=False)["FDR"].mean()
    return row | {f"FDR, {option}": f"{rate:.2f}" for option, rate in rates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    rows = []
    for case in product(*CASES.values()):
        trials = pd.DataFrame(row | {"seed": seed} for seed in seeds for row in trial(*case, seed))
        rows.append(dict(zip(CASES, map(str, case), strict=True)) | summarise(trials))
    print_table(rows)


if __name__ == "__main__":
    main()
