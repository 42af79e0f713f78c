"""Perturb-seq: effects on held-out cells, arrows, and predicted knock-outs."""

import argparse
from typing import Any

import anndata
import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import netdag
from benchmarks.common import data_folder, in_parallel, record
from benchmarks.confidence import as_array, jaccard
from benchmarks.real_counts import infer
from netdag.simulate import simulate_counts

REAL = ["frangieh_ifng", "papalexi", "tapseq"]
SCREEN: dict[str, Any] = {"perturbation": "perturbation", "genes": "all"}
RECEPTORS = ["IFNGR1", "IFNGR2", "JAK1", "JAK2"]
RESPONDERS = ["B2M", "HLA-A", "HLA-B", "HLA-C", "HLA-E"]
CLEAR = 3.5


def read_screen(name: str) -> anndata.AnnData:
    return anndata.read_h5ad(data_folder() / "screens" / f"{name}.h5ad")


def mean_differences(cells: anndata.AnnData) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of logged values, against the controls or else all other cells; and their z-scores."""
    counts, labels = cells.to_df(), cells.obs["perturbation"].astype(str)
    # TAP-seq has no totals, and one gene holds 44% of its counts. So all genes weigh alike there.
    sizes = cells.obs.get("total_counts", (counts / counts.mean()).sum(axis=1)).clip(lower=1)
    logs = np.log1p(counts.mul(sizes.median() / sizes, axis=0))
    differences, scores = {}, {}
    for name in sorted(set(labels) - {"control"}):
        own = logs[labels == name]
        others = logs[labels == "control"] if (labels == "control").any() else logs[labels != name]
        differences[name] = own.mean() - others.mean()
        scores[name] = differences[name] / logs.std() / np.sqrt(1 / len(own) + 1 / len(others))
    return pd.DataFrame(differences).T, pd.DataFrame(scores).T


def held_out_cells(name: str, seed: int) -> dict[str, Any]:
    """Rank the pairs that are clear in the other half, a gene's own perturbation aside."""
    cells = read_screen(name)
    first = np.random.default_rng(seed).random(cells.n_obs) < 0.5
    clear = mean_differences(cells[~first])[1].stack().abs() > CLEAR
    clear = clear[[perturbed != gene for perturbed, gene in clear.index]]
    differences, scores = mean_differences(cells[first])
    effects = infer(cells[first].copy(), **SCREEN, resamples=0).effects
    rankings = {
        "mean difference": differences.stack().abs(),
        "z-score": scores.stack().abs(),
        "netdag": effects.set_index(["perturbation", "gene"])["score"],
    }
    return {"screen": name, "clear pairs": clear.sum()} | {
        method: average_precision_score(clear, ranking.reindex(clear.index).fillna(0))
        for method, ranking in rankings.items()
    }


def pathway(name: str, seed: int) -> dict[str, Any]:
    result = infer(read_screen(name), **SCREEN, seed=seed)
    direct = result.effects.query("direct and gene == 'STAT1'")["perturbation"]
    arrows = result.edges.query("directed")
    targets = arrows.loc[arrows["source"] == "STAT1", "target"]
    regulators = arrows.loc[arrows["target"] == "STAT1", "source"]
    return {
        "screen": name,
        "of 4 receptors and kinases, direct on STAT1": direct.isin(RECEPTORS).sum(),
        "of B2M and 4 HLA genes, targets of STAT1": targets.isin(RESPONDERS).sum(),
        "reversed": regulators.isin(RESPONDERS).sum(),
    }


def sachs(name: str, seed: int) -> dict[str, Any]:
    cells, settings = read_screen("sachs"), SCREEN if name == "with labels" else {}
    known = set(pd.read_csv(data_folder() / "screens/sachs_reference.csv").itertuples(index=False))
    edges = infer(cells, values="as-is", seed=seed, **settings).edges
    pairs = list(zip(edges["source"], edges["target"], strict=True))
    right, wrong = (np.array([pair[::way] in known for pair in pairs]) for way in (1, -1))
    return {
        "run": name,
        "edges": len(edges),
        "among the 18 known": (right | wrong).sum(),
        "arrows right": (right & edges["directed"]).sum(),
        "reversed": (wrong & edges["directed"]).sum(),
    }


def simulated(method: str, seed: int) -> dict[str, Any]:
    truth = simulate_counts(10_000, 30, level=2, n_perturbed=15, seed=seed)
    labels = {"perturbation": "perturbation"} if method == "with labels" else {}
    result, row = infer(truth.adata, genes=truth.genes, **labels), {"run": method}
    is_perturbed = np.isin(truth.genes, truth.effects.index)
    near = truth.dag * (is_perturbed[:, None] | is_perturbed)
    found, arrows = as_array(result.edges, truth), as_array(result.edges.query("directed"), truth)
    row["Jaccard index"] = jaccard(result.edges, truth)
    row["arrows right, at perturbed genes"] = (arrows * near).sum() / (
        (found | found.T) * near
    ).sum()
    if labels:
        effects = result.effects.set_index(["perturbation", "gene"])
        misses = (effects["effect"] - truth.effects.stack().reindex(effects.index)).abs()
        row["effects within 2 standard errors"] = (misses < 2 * effects["standard_error"]).mean()
    return row


def left_out(name: str, fold: int) -> list[dict[str, Any]]:
    """Correlate predictions with the measured effects of a fifth of the perturbations, unseen."""
    cells = read_screen(name)
    differences, scores = mean_differences(cells)
    measured = [gene for gene in scores.index if gene in cells.var_names]
    has_effects = [g for g in measured if (scores.loc[g].drop(g).abs() > CLEAR).sum() >= 3]
    hidden = has_effects[fold::5]
    rest = cells[~cells.obs["perturbation"].isin(hidden)].copy()
    result, others = infer(rest, **SCREEN, resamples=0), mean_differences(rest)[0].mean()
    logs = result.adata.to_df()
    return [
        {"screen": name, "perturbations": len(has_effects)}
        | {
            method: np.nan_to_num(differences.loc[gene].drop(gene).corr(prediction))
            for method, prediction in {
                "netdag.knockout": netdag.knockout(result, gene).set_index("gene")["change"],
                "plain correlations": -logs.corrwith(logs[gene]),
                "mean of the others": others,
            }.items()
        }
        for gene in hidden
    ]


_DEFAULTS = "All genes are targets, with the default settings."
TABLES = {
    "held-out": (held_out_cells, REAL, 5, f"Average precision. {_DEFAULTS}"),
    "pathway": (pathway, REAL[:1], 1, f"No prior knowledge. {_DEFAULTS}"),
    "simulated": (
        simulated,
        ["with labels", "without"],
        5,
        "Simulated counts of 30 genes in 10,000 cells at depth 2, with 15 genes perturbed.",
    ),
    "sachs": (sachs, ["with labels", "without"], 1, "`values: as-is`, and the default settings."),
    "left-out": (left_out, REAL[:2], 5, f"Each run hides another fifth. {_DEFAULTS}"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--runs", type=int, help="seeds for each row")
    options = parser.parse_args()
    for table in options.tables:
        run, names, n_runs, conditions = TABLES[table]
        n_runs = options.runs or n_runs
        found = in_parallel(run, [(name, seed) for name in names for seed in range(n_runs)])
        rows = pd.DataFrame([row for fold in found for row in fold] if run is left_out else found)
        means = rows.groupby(rows.columns[0], sort=False, as_index=False).mean(numeric_only=True)
        record(
            f"screens_{table.replace('-', '_')}",
            means.to_dict("records"),
            f"{conditions} {f'Means of {n_runs} runs' if n_runs > 1 else 'One run'}.",
        )


if __name__ == "__main__":
    main()
