"""Regulons for all genes: references and cell types on blood cells, priors, and speed."""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

import netdag
from benchmarks.beeline import MEASURES, read_edges
from benchmarks.common import cpu_seconds, data_folder, in_parallel, print_table, record
from benchmarks.confidence import jaccard
from benchmarks.peers import correlation
from benchmarks.real_counts import infer
from benchmarks.scale import measure
from netdag.output.reference import evaluate
from netdag.simulate import simulate

REFERENCES = {"CollecTRI": "collectri.csv.gz", "TRRUST": "trrust_v2.csv.gz"}
VARIANTS: dict[str, dict[str, Any]] = {
    "cell types removed": {"covariates": "cell_type"},
    "blocks clustered on the other genes": {"max_block_size": 40},
    "3 hidden factors removed": {"hidden_factors": 3},
}
N_REGULATORS, SAMPLED_TARGETS = 1000, 20


def blood(variants: bool) -> None:
    path = data_folder() / "pbmc" / "zheng_pbmc500.h5ad"
    references = {
        name: read_edges(data_folder() / "references" / file) for name, file in REFERENCES.items()
    }
    settings = {
        "preset": "regulons",
        "cell_type": "cell_type",
        "ranking_length": 10**8,
        "resamples": 0,
    }
    runs = {"netdag": {}} | (VARIANTS if variants else {})
    results = {name: infer(path, **settings | own) for name, own in runs.items()}
    rankings = {name: result.ranking for name, result in results.items()}
    result = results["netdag"]
    var, logs = result.adata.var, result.adata.to_df()
    regulators = list(var.index[~var["is_leaf"]])
    judged = logs.columns.isin(
        [*regulators, *(gene for edges in references.values() for edge in edges for gene in edge)]
    )
    rankings["correlation"] = correlation(logs.loc[:, judged], regulators)
    reliabilities = (
        var["reliability"][result.ranking[end]].to_numpy() for end in ("source", "target")
    )
    rankings["the genes' reliability alone"] = result.ranking.assign(
        score=np.multiply(*reliabilities)
    )
    rows = [
        {"reference": name, "method": method}
        | {label: scores[key] for key, label in MEASURES.items()}
        for name, edges in references.items()
        for method, ranking in rankings.items()
        for scores in [evaluate(ranking, edges, list(logs))]
    ]
    if variants:
        print_table(rows)
        return
    conditions = "`preset: regulons` without subsamples, on 500 blood cells (Zheng et al. 2017)."
    record(
        "blood",
        rows,
        f"{conditions} The references are CollecTRI (Müller-Dott et al. 2023) and TRRUST v2 (Han "
        "et al. 2018).",
    )


def prior_gains(seed: int) -> dict[str, float]:
    """Half of the true edges with as many false ones; and as many pairs at random."""
    truth, random = (
        simulate(100, 100, network="independent", seed=seed),
        np.random.default_rng(seed),
    )
    true = random.permutation(np.argwhere(truth.dag))[: truth.dag.sum() // 2]
    false = random.permutation(
        np.argwhere((truth.dag | truth.dag.T | np.eye(100, dtype=bool)) == 0)
    )
    any_pairs = random.permutation(np.argwhere(~np.eye(100, dtype=bool)))
    priors = {
        "no prior": None,
        "half true": np.vstack([true, false[: len(true)]]),
        "random": any_pairs[: 2 * len(true)],
    }
    names = np.array(truth.genes)
    settings = {"values": "as-is", "blocks": "block", "resamples": 0}
    return {
        name: jaccard(
            infer(
                truth.to_anndata(),
                prior_network=None if pairs is None else names[pairs],
                **settings,
            ).edges,
            truth,
        )
        for name, pairs in priors.items()
    }


def write_transcriptome(path: Path, n_cells: int, n_genes: int) -> None:
    """Shallow counts of independent regulators, and of genes that follow two of them each."""
    random = np.random.default_rng(0)
    parents = random.integers(N_REGULATORS, size=(2, n_genes))
    levels, parts = random.lognormal(-2.3, 1.0, n_genes), []
    for _ in range(n_cells // 1000):
        values = random.normal(size=(1000, n_genes))
        values[:, N_REGULATORS:] += 0.6 * values[:, parents[:, N_REGULATORS:]].sum(axis=1)
        sizes = random.lognormal(0, 0.3, (1000, 1))
        parts.append(
            sparse.csr_matrix(
                random.poisson(sizes * levels * np.exp(0.7 * values)).astype(np.float32)
            )
        )
    var = pd.DataFrame(index=[f"g{number:05}" for number in range(n_genes)])
    anndata.AnnData(sparse.vstack(parts), var=var).write_h5ad(path)
    path.with_suffix(".txt").write_text("\n".join(var.index[:N_REGULATORS]))


def grnboost2_seconds(logs: anndata.AnnData) -> float:
    """CPU time for some sampled genes, scaled to all."""
    from arboreto.core import SGBM_KWARGS, infer_partial_network

    regulators = list(logs.var_names[~logs.var["is_leaf"]])
    fit = partial(
        infer_partial_network, "GBM", SGBM_KWARGS, logs[:, regulators].X.toarray(), regulators
    )
    sampled = np.random.default_rng(0).choice(logs.var_names, SAMPLED_TARGETS, replace=False)
    seconds, _ = cpu_seconds(
        lambda: [fit(gene, logs[:, gene].X.toarray()[:, 0], seed=0) for gene in sampled]
    )
    return seconds * logs.n_vars / SAMPLED_TARGETS


def speed(n_cells: int, n_genes: int, peers: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_transcriptome(path := Path(folder, "cells.h5ad"), n_cells, n_genes)
        anndata.read_h5ad(path)[:1000, 950:1200].copy().write_h5ad(
            small := Path(folder, "small.h5ad")
        )
        options = "--preset", "regulons", "--regulators", path.with_suffix(".txt"), "--cores", 1
        measure("-m", "netdag", "run", small, "--out", folder, *options)  # Compiles the kernels.
        seconds, memory = measure("-m", "netdag", "run", path, "--out", folder, *options)
        rows = [{"program": "netdag", "s": seconds, "peak GB": memory}]
        if peers:
            logs = netdag.load(Path(folder, path.stem)).adata
            rows.append({"program": "GRNBoost2", "s": grnboost2_seconds(logs)})
    record(
        "regulons_speed",
        [row | {"times netdag's": row["s"] / seconds} for row in rows],
        f"Simulated counts of {n_genes:,} genes with {N_REGULATORS:,} regulators, in {n_cells:,} "
        "cells, on one core. netdag's is the wall time of the whole workflow with 20 subsamples. "
        f"GRNBoost2's is its CPU time for {SAMPLED_TARGETS} genes, scaled to all.",
        timed=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=["blood", "prior", "speed"])
    parser.add_argument("--no-peers", action="store_true", help="leave out GRNBoost2")
    parser.add_argument("--cells", type=int, default=20_000)
    parser.add_argument("--genes", type=int, default=15_000)
    parser.add_argument("--variants", action="store_true", help="vary the preset's choices too")
    options = parser.parse_args()
    if "blood" in options.tables:
        blood(options.variants)
    if "prior" in options.tables:
        record(
            "prior",
            [dict(pd.DataFrame(in_parallel(prior_gains, [(seed,) for seed in range(10)])).mean())],
            "Jaccard index on Gaussian values of 100 genes in 100 independent cells; 10 seeds. "
            "One prior has half of the true edges and as many false ones; the other is as large.",
        )
    if "speed" in options.tables:
        speed(options.cells, options.genes, not options.no_peers)


if __name__ == "__main__":
    main()
