"""Networks in tissue: real sections with known false edges, simulated ones, and the time taken."""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import anndata
import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.neighbors import kneighbors_graph

import netdag
from benchmarks.common import cpu_seconds, data_folder, in_parallel, record
from benchmarks.peers import run_peer
from benchmarks.scale import measure
from netdag.simulate import simulate_counts
from netdag.util import notes

SECTIONS = {
    "MERFISH": "merfish_hypothalamus",
    "seqFISH": "seqfish_embryo",
    "Visium": "visium_dlpfc",
    "Xenium": "xenium_breast",
}
N_GENES, FDR, STABLE = 100, 0.05, 0.9
SEEDS = range(3)

Row = dict[str, object]
Pairs = set[frozenset[str]]


def read(name: str) -> anndata.AnnData:
    return anndata.read_h5ad(data_folder() / "tissue" / f"{SECTIONS[name]}.h5ad")


def infer(cells: anndata.AnnData, **settings: object) -> netdag.Result:
    with notes.collect(quiet=True):
        return netdag.infer(cells, **settings)


def pairs_of(table: pd.DataFrame) -> Pairs:
    return set(map(frozenset, zip(table["source"], table["target"], strict=True)))


def opposite_cells(positions: np.ndarray) -> np.ndarray:
    """Pair each cell with one across the centre, by splitting both sides at their medians."""
    partners, tasks = np.empty(len(positions), int), [(*[np.arange(len(positions))] * 2, 0)]
    while tasks:
        own, others, axis = tasks.pop()
        if len(own) < 2:
            partners[own] = others
            continue
        own = own[np.argsort(positions[own, axis], kind="stable")]
        others = others[np.argsort(-positions[others, axis], kind="stable")]
        middle = (len(own) + 1) // 2
        tasks += [
            (own[part], others[part], 1 - axis) for part in (slice(middle), slice(middle, None))
        ]
    return partners


def turned_section(name: str, seed: int) -> anndata.AnnData:
    """The first section, with half of the genes taken from the cell across its centre.

    Cells are thinned to one depth first, since a shared library size would join the two halves.
    """
    cells, random = read(name), np.random.default_rng(seed)
    cells = cells[cells.obs["section"] == min(cells.obs["section"].unique())]
    counts = cells.X.toarray().astype(int)
    totals = counts.sum(axis=1)
    is_deep = totals >= (depth := np.quantile(totals, 0.25))
    counts = random.binomial(counts[is_deep], depth / totals[is_deep, None])
    positions = np.asarray(cells.obsm["spatial"])[is_deep]
    is_turned = random.permutation(cells.n_vars) % 2 == 0
    counts = np.where(is_turned, counts[opposite_cells(positions)], counts)
    dispersions = counts.var(axis=0) / np.maximum(counts.mean(axis=0), 1e-9)
    dispersions[(counts > 0).mean(axis=0) <= 0.05] = 0
    is_target = (stats.rankdata(-dispersions, "ordinal") <= N_GENES) & (dispersions > 0)
    return anndata.AnnData(
        sparse.csr_matrix(counts, dtype=np.float32),
        obs=pd.DataFrame({"depth": depth}, cells.obs_names[is_deep]),
        var=pd.DataFrame({"turned": is_turned, "target": is_target}, cells.var_names),
        obsm={"spatial": positions},
    )


def ranked(scores: np.ndarray, genes: pd.Index) -> pd.DataFrame:
    """Each pair of a symmetric table of z-scores once, strongest first, with its q-value."""
    ends = np.triu_indices(len(genes), k=1)
    table = pd.DataFrame(
        {"source": genes[ends[0]], "target": genes[ends[1]], "score": np.abs(scores[ends])}
    )
    table["q_value"] = stats.false_discovery_control(2 * stats.norm.sf(table["score"]))
    return table.sort_values("score", ascending=False)


def logs_of(cells: anndata.AnnData) -> pd.DataFrame:
    return np.log1p(cells[:, cells.var["target"]].to_df())


def by_correlation(cells: anndata.AnnData) -> pd.DataFrame:
    logs = logs_of(cells)
    return ranked(np.corrcoef(logs.T) * np.sqrt(len(logs)), logs.columns)


def by_grnboost(cells: anndata.AnnData) -> pd.DataFrame:
    logs = logs_of(cells)
    table = run_peer("GRNBoost2", logs, list(logs), None)[0].sort_values("score", ascending=False)
    return table[
        ~pd.Series(map(frozenset, table[["source", "target"]].to_numpy())).duplicated().to_numpy()
    ]


def by_hotspot(cells: anndata.AnnData) -> pd.DataFrame:
    """As in Hotspot's tutorial for spatial data, with its default of 30 neighbours."""
    import hotspot

    own = cells[:, cells.var["target"]].copy()
    own.X = own.X.tocsc()
    model = hotspot.Hotspot(
        own, model="danb", latent_obsm_key="spatial", umi_counts_obs_key="depth"
    )
    model.create_knn_graph(weighted_graph=False, n_neighbors=30, approx_neighbors=False)
    return ranked(model.compute_local_correlations(own.var_names, jobs=1).to_numpy(), own.var_names)


PEERS = {"correlation": by_correlation, "GRNBoost2": by_grnboost, "Hotspot": by_hotspot}


def on_turned_section(name: str, peers: list[str], seed: int) -> list[Row]:
    cells = turned_section(name, seed)
    is_turned = cells.var["turned"].to_dict()
    cells.obsp["six_nearest"] = kneighbors_graph(cells.obsm["spatial"], 6)
    given = {"genes": list(cells.var_names[cells.var["target"]]), "size_factors": "depth"}

    def n_false(table: pd.DataFrame) -> int:
        return sum(is_turned[one] != is_turned[other] for one, other in pairs_of(table))

    def row(method: str, edges: pd.DataFrame, ranking: pd.DataFrame, seconds: float) -> Row:
        found = {"false edges": n_false(edges), "other edges": len(edges) - n_false(edges)}
        if "confidence" in edges:
            found["false and stable"] = n_false(edges[edges["confidence"] >= STABLE])
        if "q_value" in ranking:
            calls = ranking[ranking["q_value"] < FDR]
            found |= {"calls": len(pairs_of(calls)), "false calls": n_false(calls)}
        return {"section": name, "method": method} | found | {"CPU seconds": seconds}

    rows, ways = (
        [],
        {
            "netdag": {},
            "netdag, from the graph alone": {"cell_network": "six_nearest"},
            "netdag, cells as independent": {"max_block_size": 1},
        },
    )
    infer(cells[:600].copy(), resamples=2, **given)  # Loads the kernels.
    for method, settings in ways.items():
        seconds, result = cpu_seconds(lambda own=settings: infer(cells, **given, **own))
        rows.append(row(method, result.edges, result.ranking, seconds))
    n_edges = rows[0]["false edges"] + rows[0]["other edges"]
    for peer in peers:
        seconds, ranking = cpu_seconds(lambda own=peer: PEERS[own](cells))
        rows.append(row(peer, ranking.head(n_edges), ranking, seconds))
    return rows


def turned(peers: list[str], seed: int) -> None:
    tasks = [(name, peers, seed) for name in SECTIONS]
    table = pd.DataFrame([row for rows in in_parallel(on_turned_section, tasks) for row in rows])
    totals = table.drop(columns="section").groupby("method", sort=False).sum(min_count=1)
    totals["share of calls known to be false"] = totals["false calls"] / totals["calls"]
    rows = [
        {"method": method}
        | {
            key: int(value)
            if key not in ("CPU seconds", "share of calls known to be false")
            else value
            for key, value in row.dropna().items()
        }
        for method, row in totals.drop(columns="false calls").iterrows()
    ]
    record(
        "tissue_turned",
        rows,
        "Sums over four real sections (MERFISH, seqFISH, Visium, Xenium), with up to 100 genes "
        "each. Half of the genes come from the same section turned by 180 degrees, so an edge "
        "between the halves is false. The other methods' edges are their top pairs, as many as "
        f"netdag has. Calls are pairs at q < {FDR}.",
        timed=True,
    )
    table["edges"] = table["false edges"].astype(str) + " / " + table["other edges"].astype(str)
    by_section = table.pivot_table("edges", "method", "section", "first", sort=False).reset_index()
    record(
        "tissue_sections", by_section.to_dict("records"), "False / other edges of the same runs."
    )


def agreement_of(name: str) -> Row:
    """The share of one section's edges that the next has too."""
    cells = read(name)
    sections = [
        cells[cells.obs["section"] == one].copy()
        for one in sorted(cells.obs["section"].unique())[:2]
    ]
    genes = list(
        infer(
            cells, coordinates="none", max_block_size=1, resamples=0, learners="pc", programs=0
        ).adata.var_names
    )
    row: Row = {"tissue": name}
    for label, settings in {"before": {"max_block_size": 1}, "after": {}}.items():
        one, other = (
            pairs_of(infer(own, genes=genes, programs=0, **settings).edges) for own in sections
        )
        row[f"edges {label}"] = (len(one) + len(other)) // 2
        row[f"agreement {label}"] = 2 * len(one & other) / (len(one) + len(other))
    return row


def agreement() -> None:
    record(
        "tissue_agreement",
        in_parallel(agreement_of, [(name,) for name in list(SECTIONS)[:3]]),
        "The first two sections of each tissue, run apart on the same 100 genes: before, with "
        "the cells as independent, and after, with their positions. Agreement is the share of "
        "the edges in both.",
    )


def on_simulation(pattern: str, seed: int) -> dict[str, float]:
    truth = simulate_counts(5000, 50, n_background=250, level=3, tissue=pattern, seed=seed)
    true = {frozenset(truth.genes[end] for end in edge) for edge in np.argwhere(truth.dag)}
    ways = {"netdag": {}, "without positions": {"coordinates": "none"}}
    found = {
        way: pairs_of(infer(truth.adata, genes=truth.genes, programs=0, **own).edges)
        for way, own in ways.items()
    }
    scores = {way: len(edges & true) / len(edges | true) for way, edges in found.items()}
    scores["netdag's recall"] = len(found["netdag"] & true) / len(true)
    null = simulate_counts(
        5000, 50, n_edges=0, n_background=250, level=3, tissue=pattern, seed=seed
    )
    for way, own in ways.items():
        ranking = infer(
            null.adata, genes=null.genes, programs=0, resamples=0, learners="pc", **own
        ).ranking
        scores[f"false calls, {way}"] = len(pairs_of(ranking[ranking["q_value"] < FDR]))
    return scores


def simulated() -> None:
    rows = [
        {"pattern": pattern}
        | pd.DataFrame(in_parallel(on_simulation, [(pattern, seed) for seed in SEEDS]))
        .mean()
        .to_dict()
        for pattern in ("fields", "domains", "layers", "none")
    ]
    record(
        "tissue_simulated",
        rows,
        f"Jaccard index of `edges.tsv`, as means of {len(SEEDS)} seeds. Simulated counts of 50 "
        "genes with 100 edges and 250 other genes, in 5,000 cells, with 3 counts for a typical "
        "gene. Each gene's own pattern holds 10% to 70% of its innovation. "
        f"False calls are the pairs at q < {FDR}, of 1,225, where the genes have no edges at all.",
    )


def write_tissue(path: Path, n_cells: int) -> None:
    """Sections of up to 100,000 cells, with one network among their genes."""
    size = min(n_cells, 100_000)
    truth = simulate_counts(size, 300, n_background=0, level=0.5, tissue="fields").adata
    random, sections = np.random.default_rng(0), {}
    for number in range(n_cells // size):
        # Thinning gives each copy counting noise of its own.
        sections[str(number)] = own = truth.copy()
        own.X.data = random.binomial(own.X.data, 0.7).astype(np.float32)
        own.X.eliminate_zeros()
    anndata.concat(sections, label="section", index_unique="_").write_h5ad(path)


def scale(sizes: list[int], folder: Path | None) -> None:
    rows = []
    with TemporaryDirectory(dir=folder) as scratch:
        data, out = Path(scratch, "tissue.h5ad"), Path(scratch, "results")

        def run(*options: object) -> tuple[float, float]:
            shutil.rmtree(out, ignore_errors=True)
            return measure(
                "-m", "netdag", "run", data, "--out", out, "--cores", 2, "--genes", "all", *options
            )

        for n_cells in sizes:
            write_tissue(data, n_cells)
            seconds, memory = run("--sections", "section")
            row = {"cells": n_cells, "s": seconds, "peak GB": memory}
            row["report MB"] = (out / "tissue/report.html").stat().st_size / 1e6
            if not rows:
                row["s as independent cells"] = run("--max-block-size", 1)[0]
            rows.append(row)
    record(
        "tissue_scale",
        rows,
        "`netdag run` on two cores, with all 300 genes as targets, once each. Simulated counts "
        "with spatial fields, in sections that are thinned copies of one of 100,000 cells.",
        timed=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["turned", "agreement", "simulated", "scale"])
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=["correlation"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cells", nargs="+", type=int, default=[100_000, 1_000_000])
    parser.add_argument("--folder", type=Path, help="where the large files go")
    given = parser.parse_args()
    if given.table == "turned":
        turned(given.peers, given.seed)
    elif given.table == "scale":
        scale(given.cells, given.folder)
    else:
        {"agreement": agreement, "simulated": simulated}[given.table]()


if __name__ == "__main__":
    main()
