"""The study's tables, from the rows of all its runs."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from netdag.simulate.study.plan import Plan
from netdag.util import notes
from netdag.util.files import written_whole


def write_tables(tables: Mapping[str, pd.DataFrame], paths: Mapping[str, str]) -> None:
    for name, table in tables.items():
        with written_whole(Path(paths[name])) as draft:
            table.to_csv(draft, sep="\t", index=False, float_format="%.6g")


def read_runs(paths: Iterable[str]) -> pd.DataFrame:
    return pd.concat([pd.read_csv(path, sep="\t") for path in paths], ignore_index=True)


def paper_tables(plan: Plan, ordered: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Average over the seeds. At full size the paper's Jaccard index stands beside ours."""
    if not plan.structures:
        notes.warn(
            "Tables 3 and 4 were skipped. Set `study_structures` to the folder of real networks."
        )
    means = _means(ordered, "method")
    designs = [plan.designs[name] for name in means["design"]]
    if plan.size == "full":
        means["paper_JI"] = [
            {"BCD": design.jaccard, "Baseline": design.baseline_jaccard}.get(method)
            for design, method in zip(designs, means["method"], strict=True)
        ]
    by_table = means.groupby(pd.Series([f"table{design.table}" for design in designs]))
    return dict(iter(by_table))


def before_and_after(unordered: pd.DataFrame) -> pd.DataFrame:
    """Return each learner's mean accuracy on CPDAGs, without and with de-correlation."""
    return _means(unordered, "method", "variant")


def _means(runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    return runs.drop(columns="seed").groupby(["design", *keys], sort=False).mean().reset_index()
