"""Rankings of regulator-target pairs on the BEELINE data, beside those of other methods."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest.mock import patch

import anndata
import numpy as np
import pandas as pd

import netdag
from benchmarks.common import cpu_seconds, data_folder, print_table, record
from benchmarks.peers import PEERS, list_pairs, run_peer
from netdag.numerics.cells.moments import Moments
from netdag.output.reference import Edge, evaluate
from netdag.steps.consensus.ranking import pair_scores
from netdag.util import notes

BEELINE = ["hHEP", "mDC", "mHSC-GM"]
REFERENCES = {"STRING": "STRING", "non-specific ChIP": "NonSpecificChIP", "cell-type ChIP": "ChIP"}
MEASURES = {
    "early_precision_ratio": "early precision ratio",
    "average_precision_ratio": "average precision ratio",
    "auroc": "AUROC",
}
QUICK = {"learners": ["ges"], "resamples": 0}
CONSTANTS = {"CEILING": [0.25, 1, 1e6], "EDGE_BONUS": [0, 1], "LEAST_NEGATIVE_WEIGHT": [0, 1]}
BLOCK_SIZES = [20, 80]

Ranked = tuple[str, pd.DataFrame, float | None]
"""A method's name, its ranking, and its CPU seconds if it was timed."""


@dataclass(frozen=True)
class DataSet:
    """Logged expression (cells x genes), and the networks that judge a ranking of its genes."""

    name: str
    expression: pd.DataFrame
    references: dict[str, list[Edge]]

    @property
    def regulators(self) -> list[str]:
        sources = {source for edges in self.references.values() for source, _ in edges}
        return [gene for gene in self.expression if gene in sources]


def read_edges(path: Path) -> list[Edge]:
    return list(pd.read_csv(path, usecols=[0, 1]).itertuples(index=False, name=None))


def read_beeline(name: str) -> DataSet:
    folder = data_folder() / "beeline" / name
    return DataSet(
        name,
        pd.read_csv(folder / "ExpressionData.csv.gz", index_col=0).T,
        {label: read_edges(folder / f"network_{file}.csv") for label, file in REFERENCES.items()},
    )


def other_cells() -> Iterator[DataSet]:
    """Other studies' cells, on the genes and general references of the nearest BEELINE set."""
    folder = data_folder()
    collectri = read_edges(folder / "references" / "collectri.csv.gz")
    stem_cells = pd.read_csv(folder / "chu" / "all_genes_100_cells.csv.gz", index_col=0).T
    blood = anndata.read_h5ad(folder / "pbmc" / "zheng_pbmc500.h5ad").to_df().astype(float)
    for name, counts, nearest in ("Chu", stem_cells, "hHEP"), ("PBMC", blood, "mDC"):
        model = read_beeline(nearest)
        totals = counts.sum(axis=1)
        kept = counts.columns.isin(model.expression.columns) & ((counts > 0).mean() > 0.03)
        expression = np.log1p(counts.loc[:, kept].mul(totals.median() / totals, axis=0))
        references = model.references | {"CollecTRI": collectri}
        del references["cell-type ChIP"]
        yield DataSet(name, expression, references)


def infer(data: DataSet, **settings: object) -> netdag.Result:
    with notes.collect(quiet=True):
        cells = anndata.AnnData(data.expression)
        return netdag.infer(cells, genes="all", regulators=data.regulators, **settings)


def rank_again(data: DataSet, result: netdag.Result, variant: str) -> pd.DataFrame:
    """The ranking that GES alone gives on a run's "raw" (Θ = I) or "decorrelated" values."""
    cells = result.adata
    values = cells.X - cells.X.mean(axis=0) if variant == "raw" else cells.layers[variant]
    moments = Moments(values.T @ values, cells.n_obs, n_covariates=1, log_det=0.0)
    scores = pair_scores(moments, cells.varp[f"ges.{variant}"].toarray() != 0)
    return list_pairs(scores, cells.var_names, data.regulators)


def methods(data: DataSet, peers: list[str], cache: Path | None) -> Iterator[Ranked]:
    seconds, result = cpu_seconds(lambda: infer(data))
    yield "netdag", result.ranking, seconds
    plain = infer(data, max_block_size=1, hidden_factors=0, **QUICK)
    yield "netdag, with dependence and factors left in", plain.ranking, None
    for peer in peers:
        yield peer, *run_peer(peer, data.expression, data.regulators, cache and cache / data.name)


def variations(data: DataSet) -> Iterator[Ranked]:
    """The ranking of GES alone, with one constant changed at a time."""
    result = infer(data, **QUICK)
    yield "defaults", result.ranking, None
    for name, values in CONSTANTS.items():
        for value in values:
            with patch(f"netdag.steps.consensus.ranking.{name}", value):
                ranking = rank_again(data, result, "decorrelated")
            yield f"{name} = {value:g}", ranking, None
    for size in BLOCK_SIZES:
        yield f"max_block_size = {size}", infer(data, **QUICK, max_block_size=size).ranking, None


def summarised(rows: pd.DataFrame, by: str, values: str) -> list[dict[str, object]]:
    table = rows.pivot_table(values, index="method", columns=by, sort=False)
    return table.reset_index().to_dict("records")


def record_rankings(rows: pd.DataFrame, name: str, conditions: str) -> None:
    means = rows.groupby(["reference", "method"], sort=False, as_index=False)[list(MEASURES)].mean()
    means = pd.concat(own for _, own in means.groupby("reference", sort=False))
    record(name, means.rename(columns=MEASURES).to_dict("records"), conditions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=["correlation", "GRNBoost2"])
    parser.add_argument("--cache", type=Path, help="a folder that keeps peers' rankings and times")
    parser.add_argument("--sets", nargs="+", choices=BEELINE, default=BEELINE)
    parser.add_argument("--other-cells", action="store_true", help="use Chu and PBMC cells instead")
    parser.add_argument("--constants", action="store_true", help="vary netdag's constants instead")
    options = parser.parse_args()
    compared = partial(methods, peers=options.peers, cache=options.cache)

    sets = list(other_cells() if options.other_cells else map(read_beeline, options.sets))
    # A first small run compiles or loads the kernels, which the times must not include.
    infer(DataSet("warm-up", sets[0].expression.iloc[:, :60], sets[0].references))
    rows = pd.DataFrame(
        {"set": data.name, "method": method, "seconds": seconds, "reference": label}
        | evaluate(ranking, edges, list(data.expression))
        for data in sets
        for method, ranking, seconds in (variations if options.constants else compared)(data)
        for label, edges in data.references.items()
    )
    if options.constants:
        print_table(summarised(rows, "reference", "early_precision_ratio"))
    elif options.other_cells:
        record_rankings(
            rows,
            "other_cells",
            "Means of 100 stem cells (Chu et al. 2016) on hHEP's genes and 500 blood cells (Zheng "
            "et al. 2017) on mDC's. Logged values without cell labels, and each method's defaults.",
        )
    else:
        conditions = (
            f"BEELINE's {', '.join(options.sets)} (Pratapa et al. 2020). All genes are targets; "
            "the references' sources are the regulators. Each method ran once, with its defaults."
        )
        record_rankings(rows, "beeline", f"{conditions} Means over the sets.")
        seconds = summarised(rows, "set", "seconds")
        record("beeline_seconds", seconds, f"CPU seconds. {conditions}", timed=True)


if __name__ == "__main__":
    main()
