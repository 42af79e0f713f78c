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
        caption = f"<small>{record['conditions']} `{record['command']}`</small>"
        return f"{found[1]}\n{markdown(record['rows'])}\n{caption}\n\n<!-- end -->"

    return re.sub(r"(<!-- measured: (\w+) -->\n).*?<!-- end -->", filled, page, flags=re.DOTALL)


def with_headlines(readme: str) -> str:
    pattern = r"(<!-- `make generated`: headlines -->\n).*?(?=<!-- end -->)"
    rows = [
        dict(zip(("data", "measure", "netdag", "beside it"), row, strict=True))
        for row in _headlines()
    ]
    return re.sub(pattern, lambda found: f"{found[1]}\n{markdown(rows)}\n", readme, flags=re.DOTALL)


def _headlines() -> list[tuple[str, str, str, str]]:
    counts = table_of("counts_designs").loc["mean"]
    effects = table_of("screens_held_out").mean()
    unseen = table_of("screens_left_out").mean()
    regulons = table_of("regulons_speed")["s"] / 60
    scale = table_of("scale", "program", "cells")
    seconds, million = scale["s"], scale.loc["netdag", 1_000_000]
    return [
        (
            "Simulated counts that follow its model: 50 genes, 2,000 to 10,000 cells, blocks given",
            "Jaccard index (1 is perfect)",
            f"**{counts['Jaccard index']:.2f}**",
            f"{counts['the same on logs']:.2f} on logs",
        ),
        (
            "Three BEELINE sets against STRING. netdag was tuned on them",
            *_early_precision("beeline", "STRING", "RegDiffusion", "GRNBoost2"),
        ),
        (
            "The same against ChIP of the cell type: **no lead**",
            *_early_precision("beeline", "cell-type ChIP", "RegDiffusion", "GRNBoost2"),
        ),
        (
            "100 stem cells and 500 blood cells against STRING: **no lead**",
            *_early_precision("other_cells", "STRING", "correlation", "GRNBoost2"),
        ),
        (
            "Three real screens: effects that hold in the other half of the cells",
            "Average precision",
            f"**{effects['netdag']:.2f}**",
            f"{effects['z-score']:.2f} by z-score",
        ),
        (
            "Two real screens: knock-outs that it has not seen. **It loses**",
            "Correlation with the outcome",
            f"{unseen['netdag.knockout']:.2f}",
            f"{unseen['plain correlations']:.2f} by plain correlations",
        ),
        (
            "Regulons for 15,000 genes in 20,000 simulated cells, one core",
            "Time",
            f"**{regulons['netdag']:.0f} min**",
            f"{regulons['GRNBoost2'] / 60:.0f} h GRNBoost2, scaled from a sample",
        ),
        (
            "500 genes in 100,000 simulated cells, two cores",
            "Time",
            f"**{seconds['netdag', 100_000]:.0f} s**; a million cells take {million['s'] / 60:.0f} "
            f"min and {million['peak GB']:.1f} GB",
            f"{seconds['scanpy', 100_000]:.0f} s scanpy's preparation",
        ),
    ]


def _early_precision(name: str, reference: str, *peers: str) -> tuple[str, str, str]:
    ratios = table_of(name, "reference", "method")["early precision ratio"][reference]
    others = ", ".join(f"{ratios[peer]:.1f} {peer}" for peer in peers)
    return "Early precision (1 is chance)", f"{ratios['netdag']:.1f}", others
