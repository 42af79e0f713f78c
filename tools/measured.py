"""Put what the benchmarks recorded into the manual and the README."""

import json
import re
from typing import Any

import pandas as pd

from benchmarks.common import MEASURED, markdown


def record_of(name: str) -> dict[str, Any]:
    return json.loads((MEASURED / f"{name}.json").read_text(encoding="utf-8"))


def table_of(name: str, *keys: str) -> pd.DataFrame:
    """Indexed by `keys`, or else by its first column."""
    table = pd.DataFrame(record_of(name)["rows"])
    return table.set_index(list(keys) or table.columns[0])


def with_tables(page: str) -> str:
    """Each `<!-- measured: name -->` gets its table, with its conditions and command."""

    def filled(found: re.Match[str]) -> str:
        record = record_of(found[2])
        caption = f"<small>{record['conditions']} netdag {record['version']}: "
        caption += f"`{record['command']}`</small>"
        return f"{found[1]}\n{markdown(record['rows'])}\n{caption}\n\n<!-- end -->"

    return re.sub(r"(<!-- measured: (\w+) -->\n).*?<!-- end -->", filled, page, flags=re.DOTALL)


def with_headlines(readme: str) -> str:
    columns = "question", "netdag", "strongest baseline"
    rows = [dict(zip(columns, row, strict=True)) for row in _headlines()]
    return with_part(readme, "headlines", markdown(rows))


def with_part(page: str, name: str, text: str) -> str:
    pattern = rf"(<!-- `make generated`: {name} -->\n).*?(?=<!-- end -->)"
    return re.sub(pattern, lambda found: f"{found[1]}\n{text}\n", page, flags=re.DOTALL)


def _headlines() -> list[tuple[str, str, str]]:
    tissue = table_of("tissue_turned")
    peers = tissue.loc[["correlation", "GRNBoost2", "Hotspot"]]
    false, calls = peers["false edges"], peers["share of calls known to be false"].dropna()
    own, paper = tissue.loc["netdag"], table_of("dependence_known_order").loc["mean"]
    halves = table_of("real_halves", "method")["share"].groupby("method").mean()
    early = table_of("beeline", "reference", "method")["early precision ratio"]["STRING"]
    minutes = table_of("regulons_speed")["s"] / 60
    return [
        (
            f"Edges known to be false, among {own['false edges'] + own['other edges']:,.0f} in "
            "four real tissue sections",
            f"**{own['false edges']:.0f}**",
            f"{false.min():.0f} ({false.idxmin()})",
        ),
        (
            "Gene pairs at q < 0.05 that are known to be false, in the same sections",
            f"**{own['share of calls known to be false']:.0%}**",
            f"{calls.min():.0%} ({calls.idxmin()})",
        ),
        (
            "Overlap with the true network in the paper's ten simulated designs (1 is perfect)",
            f"**{paper['netdag']:.2f}**",
            f"{paper['the paper']:.2f} (as published)",
        ),
        (
            "Edges that replicate in other cells, in three real sets of dissociated cells",
            f"{halves['netdag']:.0%}",
            f"**{halves['correlation']:.0%}** (correlation)",
        ),
        (
            "Known links (STRING) among the top pairs, as a multiple of chance, in three BEELINE "
            "sets on which netdag was tuned",
            f"**{early['netdag']:.1f}**",
            f"{early['RegDiffusion']:.1f} (RegDiffusion)",
        ),
        (
            "Time for the regulons of 15,000 genes in 20,000 simulated cells, on one core",
            f"**{minutes['netdag']:.0f} min**",
            f"{minutes['GRNBoost2'] / 60:.0f} h (GRNBoost2, scaled from 20 genes)",
        ),
    ]
