"""The paper's Table 5 and its edge NANOG → POU5F1, on the paper's own matrix."""

from pathlib import Path

import numpy as np
import pandas as pd

import netdag
from benchmarks.common import data_folder, record
from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.solvers.least_squares import log_likelihood, refit

LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2

# The paper's log-likelihood before, log-likelihood after, LR statistic and degrees of freedom.
PUBLISHED = {
    ("ges", 383): (17593.30, 22667.70, 10148.79, 3386),
    ("pc", 383): (7102.91, 17901.01, 21596.19, 3425),
    ("ccdr", 383): (14336.13, 20697.42, 12722.59, 3381),
    ("ges", 519): (17593.30, 17597.47, 8.34, 1732),
    ("pc", 519): (7102.91, 10297.31, 6388.81, 1753),
    ("ccdr", 519): (14336.13, 15324.43, 1976.61, 1732),
    ("ges", 698): (17593.30, 17879.82, 573.03, 688),
    ("pc", 698): (7102.91, 8879.30, 3552.79, 696),
    ("ccdr", 698): (14336.13, 15273.80, 1875.33, 677),
}


def beside_the_paper(result: netdag.Result) -> list[dict[str, object]]:
    constant = result.summary["n_cells"] * result.summary["n_genes"] * LOG_ROOT_TWO_PI
    rows = []
    for row in result.comparison.itertuples():
        ours = {
            "ll before": row.log_likelihood_raw + constant,
            "ll after": row.log_likelihood_decorrelated + constant,
            "LR": row.lr,
            "df": row.df,
        }
        pairs = zip(ours.items(), PUBLISHED[row.learner, row.n_blocks], strict=True)
        rows.append(
            {"learner": row.learner, "N": row.n_blocks}
            | {"edges": f"{row.edges_raw} → {row.edges_decorrelated}"}
            | {name: f"{value:,.0f} ({paper:,.0f})" for (name, value), paper in pairs}
            | {"BIC before": row.bic_raw, "BIC after": row.bic_decorrelated}
            | {"χ² p": f"{row.p_chi2_paper_approximation:.2g}"}
        )
    return rows


def stem_cell_edge(edges: pd.DataFrame) -> str:
    found = edges[edges[["source", "target"]].isin(["NANOG", "POU5F1"]).all(axis=1)]
    if found.empty:
        return "absent"
    edge = found.iloc[0]
    text = f"{edge.source} {'→' if edge.directed else '-'} {edge.target}"
    if "confidence" in edge:
        text += f" ({edge.confidence:.2f}, {edge.direction_confidence:.2f})"
    return text


def raw_ges(matrix: Path, penalty: float) -> dict[str, object]:
    """GES without de-correlation, to see which penalty gives the paper's 150 edges."""
    values = pd.read_csv(matrix, index_col=0).to_numpy()
    values -= values.mean(axis=0)
    dag = extension_of(netdag.ges(values, penalty))[0]
    _, noise_variance = refit(values.T @ values, dag, len(values))
    likelihood = log_likelihood(noise_variance, len(values), 0) + values.size * LOG_ROOT_TWO_PI
    return {"penalty": penalty, "edges": dag.sum(), "ll": likelihood}


def main() -> None:
    matrix = data_folder() / "chu" / "imputed_log10_cells_x_genes.csv.gz"
    settings = {"cell_type_pattern": "^([^_]+)_", "genes_in": "columns"}
    results = {
        "paper": netdag.infer(matrix, preset="paper", n_blocks=[383, 519, 698], **settings),
        "default": netdag.infer(matrix, **settings),
    }
    share = results["paper"].summary["variance_between_cell_types"]
    record(
        "table5",
        beside_the_paper(results["paper"]),
        "`preset: paper` on the authors' matrix, with the paper's values in brackets. As there, "
        "log-likelihoods (ll) leave out (np/2)·ln 2π, which `comparison.tsv` includes.",
    )
    record(
        "stem_cell_edge",
        [
            {"preset": preset, "blocks": result.summary["n_blocks"], "edges": len(result.edges)}
            | {"within types": int(result.edges["within_cell_types"].sum())}
            | {
                one: stem_cell_edge(result.networks[one, "decorrelated"])
                for one in result.summary["learners"]
            }
            | {"`edges.tsv`": stem_cell_edge(result.edges)}
            for preset, result in results.items()
        ],
        "The same matrix. Confidence and direction confidence are in brackets. Cell type explains "
        f"{share:.0%} of the average gene's variance.",
    )
    record(
        "ges_penalties",
        [raw_ges(matrix, penalty) for penalty in (1, 8, 12)],
        "Classic GES on the same matrix, without de-correlation. A penalty of 1 is BIC.",
    )


if __name__ == "__main__":
    main()
