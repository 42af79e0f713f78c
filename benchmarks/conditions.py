"""Differences between conditions: false calls, power, and real cohorts."""

import argparse
import warnings
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse, stats

from benchmarks.common import data_folder, in_parallel, record
from benchmarks.real_counts import infer

DESIGNS = ["as it is", "three times the cells", "a third of the depth"]
QUICK = {"learners": "ges", "resamples": 0, "group_by": "arm", "blocks": "donor"}


def cohort(
    seed: int,
    n_vanishing: int = 0,
    shift: float = 0.0,
    n_donors: int = 16,
    n_cells: int = 500,
    n_genes: int = 60,
    n_edges: int = 100,
    n_background: int = 240,
) -> tuple[anndata.AnnData, set[frozenset[str]]]:
    """Counts of unpaired donors, and the edges that the second half of them lack.

    Each donor's weights vary by 15% and its genes' means by 0.2. `shift` is the spread of the
    changes in the means of the second half.
    """
    random, width = np.random.default_rng(seed), n_genes + n_background
    pairs = random.permutation(np.argwhere(np.triu(np.ones((n_genes, n_genes)), 1)))[:n_edges]
    weights = np.zeros((n_genes, n_genes))
    weights[tuple(pairs.T)] = random.choice([-1, 1], n_edges) * random.uniform(0.4, 1, n_edges)
    mixing = np.linalg.inv(np.eye(n_genes) - weights / np.sqrt(1 + (weights**2).sum(axis=0)))
    weights /= np.sqrt(1 + (weights**2).sum(axis=0))
    levels, shifts, parts = random.normal(0.7, 0.8, width), random.normal(0, shift, width), []
    scales = np.r_[0.7 / np.sqrt((mixing**2).sum(axis=0)), np.full(n_background, 0.7)]
    for donor in range(n_donors):
        own, is_case = weights * random.normal(1, 0.15, weights.shape), donor >= n_donors / 2
        own[tuple(pairs[: n_vanishing * is_case].T)] = 0
        values = random.normal(size=(n_cells, width))
        values[:, :n_genes] = values[:, :n_genes] @ np.linalg.inv(np.eye(n_genes) - own)
        means = levels + random.normal(0, 0.2, width) + is_case * shifts + scales * values
        counts = random.poisson(random.lognormal(0, 0.3, (n_cells, 1)) * np.exp(means))
        parts.append(sparse.csr_matrix(counts, dtype=np.float32))
    donors, names = (
        np.repeat(np.arange(n_donors), n_cells),
        np.char.add("g", np.arange(width).astype(str)),
    )
    obs = {
        "donor": [f"d{one}" for one in donors],
        "arm": np.where(donors < n_donors / 2, "control", "case"),
    }
    cells = anndata.AnnData(
        sparse.vstack(parts),
        pd.DataFrame(obs, index=[f"c{n}" for n in range(len(donors))]),
        pd.DataFrame(index=names.tolist()),
    )
    cells.uns["genes"] = names[:n_genes].tolist()
    return cells, set(map(frozenset, names[pairs[:n_vanishing]].tolist()))


def made_unequal(cells: anndata.AnnData, design: str, seed: int) -> anndata.AnnData:
    random, is_case = np.random.default_rng(seed), (cells.obs["arm"] == "case").to_numpy()
    if design == DESIGNS[1]:
        return cells[~is_case | (random.random(cells.n_obs) < 1 / 3)].copy()
    if design == DESIGNS[2]:
        counts = sparse.csr_matrix(cells.X, copy=True)
        chances = np.repeat(np.where(is_case, 1 / 3, 1), np.diff(counts.indptr))
        counts.data = random.binomial(counts.data.astype(int), chances).astype(np.float32)
        return anndata.AnnData(counts, cells.obs, cells.var)
    return cells


def by_lot(data: str, design: str, seed: int) -> dict[str, Any]:
    if data == "Kang":
        cells = anndata.read_h5ad(data_folder() / "related/kang_donors.h5ad")
        drawn = np.random.default_rng(seed).permutation(sorted(set(cells.obs["donor"])))[:4]
        cells.obs["arm"] = np.where(cells.obs["donor"].isin(drawn), "case", "control")
        settings = {"cell_type": "cell_type", "n_background": 200}
    else:
        settings = {"genes": (cells := cohort(seed)[0]).uns["genes"]}
    table = infer(made_unequal(cells, design, seed), **QUICK | settings).differences
    return {
        "donors": data,
        "design": design,
        "tests": len(table),
        "calls": (table["q_value"] < 0.05).sum(),
    }


def memento_calls(cells: anndata.AnnData, pairs: list[tuple[str, str]]) -> set[frozenset[str]]:
    """Its test of differential correlation, with the donors as replicates."""
    import memento

    cells = cells.copy()
    cells.obs["capture"] = 0.1
    memento.setup_memento(cells, q_column="capture", filter_mean_thresh=0.07)
    memento.create_groups(cells, label_columns=["arm", "donor"])
    memento.compute_1d_moments(cells, min_perc_group=0.7)
    memento.compute_2d_moments(cells, [pair for pair in pairs if set(pair) <= set(cells.var_names)])
    treatment = memento.get_groups(cells)[["arm"]].astype(float)  # It codes the arms as 0 and 1.
    with warnings.catch_warnings(action="ignore"):
        memento.ht_2d_moments(cells, treatment, num_boot=200, resample_rep=True, verbose=0)
    table = memento.get_2d_ht_result(cells).dropna()
    if len(table) < 0.9 * len(pairs):
        raise RuntimeError(f"memento tested only {len(table)} of {len(pairs)} pairs")
    called = table[stats.false_discovery_control(table["corr_pval"].clip(0, 1)) < 0.05]
    return set(map(frozenset, called[["gene_1", "gene_2"]].to_numpy()))


def power(change: str, seed: int, peers: bool) -> list[dict[str, Any]]:
    cells, vanished = cohort(
        seed, *{"10 edges vanish": (10, 0), "the means shift": (0, 0.5)}[change]
    )
    calls = {}
    for test, own in {"netdag, by donors": {}, "netdag, by cells": {"blocks": None}}.items():
        table = infer(cells, genes=cells.uns["genes"], **QUICK | own).differences
        edges = table.query("kind == 'edge'")
        calls[test] = set(
            map(frozenset, edges.query("q_value < 0.05")[["source", "target"]].to_numpy())
        )
    if peers:
        calls["memento"] = memento_calls(
            cells, list(zip(edges["source"], edges["target"], strict=True))
        )
    return [
        {
            "change": change,
            "test": test,
            "true calls": len(own & vanished),
            "false calls": len(own - vanished),
        }
        for test, own in calls.items()
    ]


def real_cohorts() -> list[dict[str, Any]]:
    sets = {
        "Kang, interferon-β": (
            "kang_paired",
            {"cell_type": "cell_type", "size_factors": "size_factor"},
        ),
        "Zhao, panobinostat": ("glioblastoma", {}),
    }
    rows = []
    for name, (file, own) in sets.items():
        path = data_folder() / "conditions" / f"{file}.h5ad"
        table = infer(path, group_by="condition", blocks="donor", **own).differences
        for kind, tested in table.groupby("kind"):
            passed = tested[tested["q_value"] < 0.05]
            best = [f"{row.name} ({row.difference:+.2f})" for row in passed.head(4).itertuples()]
            rows.append(
                {"data": name, "kind": kind, "tested": len(tested), "q < 0.05": len(passed)}
            )
            rows[-1]["the clearest"] = ", ".join(best)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=["null", "power", "real"])
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--no-peers", action="store_true", help="leave out memento")
    options = parser.parse_args()
    quick = "GES alone, without subsamples."
    if "null" in options.tables:
        tasks = [
            (n, one, seed)
            for n in ("Kang", "simulated")
            for one in DESIGNS
            for seed in range(options.draws)
        ]
        runs = pd.DataFrame(in_parallel(by_lot, tasks)).groupby(["donors", "design"], sort=False)
        table = runs.agg(
            tests=("tests", "mean"), **{"draws with a call": ("calls", np.count_nonzero)}
        )
        conditions = (
            f"{options.draws} draws of two groups at random: of Kang's 8 donors, and of 16 "
            f"simulated ones whose weights vary by 15%. {quick} Kang has 200 background genes."
        )
        record("conditions_null", table.reset_index().to_dict("records"), conditions)
    if "power" in options.tables:
        tasks = [
            (one, seed, not options.no_peers)
            for one in ("10 edges vanish", "the means shift")
            for seed in range(5)
        ]
        runs = pd.DataFrame([row for rows in in_parallel(power, tasks) for row in rows])
        table = runs.groupby(["change", "test"], sort=False).mean().reset_index()
        conditions = (
            "Simulated counts of 8 against 8 donors of 500 cells, with 100 edges whose weights "
            f"vary by 15% between donors. Calls at q < 0.05; means of 5 seeds. {quick} memento "
            "tests netdag's edges for a change in correlation, which a neighbour's also brings, "
            "with 200 draws of donors and cells."
        )
        record("conditions_power", table.to_dict("records"), conditions)
    if "real" in options.tables:
        conditions = (
            "Default settings. Kang: 3 donors in both arms, 100 genes. Zhao: 5 patients, 300 genes."
        )
        record("conditions_real", real_cohorts(), conditions)


if __name__ == "__main__":
    main()
