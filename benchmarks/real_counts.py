"""Checks on real cells that need no reference: thinned counts, and edges that must be false."""

import argparse
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

import netdag
from benchmarks.common import data_folder, in_parallel, record
from netdag.util import notes

THINNED: dict[str, dict[str, Any]] = {
    "screens/frangieh_ifng.h5ad": {"size_factors": "total_counts"},
    "screens/papalexi.h5ad": {"size_factors": "total_counts"},
    "related/kang_donors.h5ad": {"cell_type": "cell_type"},
    "pbmc/zheng_pbmc500.h5ad": {"cell_type": "cell_type"},
}
RELATED = {"related/larry_clones.h5ad": "clone", "related/kang_donors.h5ad": "donor"}
NAMES = {
    "screens/frangieh_ifng.h5ad": "12,541 melanoma cells (Frangieh et al. 2021)",
    "screens/papalexi.h5ad": "20,729 THP-1 cells (Papalexi et al. 2021)",
    "related/kang_donors.h5ad": "12,261 blood cells of 8 donors (Kang et al. 2018)",
    "related/larry_clones.h5ad": "781 blood cells of 339 clones (Weinreb et al. 2020)",
    "pbmc/zheng_pbmc500.h5ad": "500 blood cells (Zheng et al. 2017)",
}
QUICK = {"learners": "ges", "resamples": 0}


def read_counts(file: str) -> anndata.AnnData:
    stored = anndata.read_h5ad(data_folder() / file)
    return anndata.AnnData(sparse.csr_matrix(stored.X), stored.obs, stored.var[[]])


def infer(cells: anndata.AnnData, **settings: Any) -> netdag.Result:
    with notes.collect(quiet=True):
        return netdag.infer(cells, **settings)


def thinning(file: str, count_model: str, seed: int) -> dict[str, Any]:
    """Fit one graph to all counts and to a quarter of them, and compare the weights."""
    cells, settings = read_counts(file), THINNED[file] | QUICK | {"count_model": count_model}
    whole = infer(cells, **settings)
    graph = list(zip(whole.edges["source"], whole.edges["target"], strict=True))
    cells.X.data = np.random.default_rng(seed).binomial(cells.X.data.astype(int), 0.25)
    cells.X.eliminate_zeros()
    genes = list(whole.adata.var_names)
    thinned = infer(cells, genes=genes, required=graph, ges_penalty=1e6, **settings)
    both = whole.edges.merge(thinned.edges, on=["source", "target"])
    before, after = both["weight_x"], both["weight_y"]
    return {
        "data": NAMES[file],
        "`count_model`": count_model,
        "edges": len(both),
        "median share of the weight kept": np.median(after / before),
        "slope of new on old": after @ before / (before @ before),
    }


def with_partners(cells: anndata.AnnData, column: str, random: np.random.Generator) -> tuple:
    """Pair blocks of like size, and give each cell half of its genes from a cell of the partner.

    Each half keeps its real dependence, and no gene of one half acts on any of the other.
    """
    blocks = [
        random.permutation(rows)
        for rows in cells.obs.groupby(column, observed=True).indices.values()
    ]
    blocks.sort(key=lambda rows: (len(rows), random.random()))
    own, theirs = [], []
    for one, other in zip(blocks[::2], blocks[1::2], strict=False):
        own += [*one, *other[: len(one)]]
        theirs += [*other[: len(one)], *one]
    swapped = random.random(cells.n_vars) < 0.5
    # Each half is scaled down to the smaller library of the two, so that one size fits both.
    totals = np.asarray(cells.X.sum(axis=1)).ravel()
    common = np.minimum(totals[own], totals[theirs])
    counts = np.where(swapped, cells.X[theirs].toarray(), cells.X[own].toarray()).astype(int)
    shares = common[:, None] / np.where(swapped, totals[theirs, None], totals[own, None])
    obs = cells.obs.iloc[own].assign(partner_type=cells.obs["cell_type"].to_numpy()[theirs])
    mixed = anndata.AnnData(sparse.csr_matrix(random.binomial(counts, shares)), obs, cells.var)
    return mixed, set(cells.var_names[swapped])


def partner_test(file: str, count_model: str, seed: int) -> dict[str, Any]:
    column = RELATED[file]
    mixed, swapped = with_partners(read_counts(file), column, np.random.default_rng(seed))
    types = {"cell_type": "cell_type", "covariates": ["cell_type", "partner_type"]}
    result = infer(mixed, blocks=column, count_model=count_model, **types, **QUICK)
    row: dict[str, Any] = {"data": NAMES[file], "`count_model`": count_model}
    for variant, label in {"raw": "before", "decorrelated": "after"}.items():
        edges = result.networks["ges", variant]
        row[f"false edges {label}"] = (
            edges["source"].isin(swapped) != edges["target"].isin(swapped)
        ).sum()
        row[f"all edges {label}"] = len(edges)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=["thinning", "partners"])
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(5)))
    parser.add_argument("--models", nargs="+", default=["latent", "log"])
    options = parser.parse_args()
    for name, run, files in ("thinning", thinning, THINNED), ("partners", partner_test, RELATED):
        if options.table in (None, name):
            tasks = [(f, m, seed) for f in files for m in options.models for seed in options.seeds]
            rows = pd.DataFrame(in_parallel(run, tasks))
            means = rows.groupby(["data", "`count_model`"], sort=False, as_index=False).mean()
            record(
                name,
                means.to_dict("records"),
                "GES without subsamples, on the 100 most variable genes, or on all if there are "
                f"fewer. Means of {len(options.seeds)} random draws.",
            )


if __name__ == "__main__":
    main()
