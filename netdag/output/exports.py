"""The result in the formats of other tools."""

import re
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import pandas as pd

from netdag.output.catalogue import EXPORTS, GENE_SETS
from netdag.output.result import Result
from netdag.output.tables import write_table
from netdag.util import notes


def write_exports(result: Result, folder: Path) -> None:
    """The ranking as pySCENIC and BEELINE read it, and the regulons as gene sets."""
    for file, headings in EXPORTS.items():
        write_table(result.ranking.set_axis(headings, axis=1), folder / file)
    if result.regulons is not None:
        (folder / GENE_SETS).write_text("".join(_gene_sets(result.regulons)), encoding="utf-8")
    elif result.summary["settings"]["regulators"] is None:
        notes.decide(
            "The column TF of exports/pyscenic.tsv holds any gene, since the run had no "
            "`regulators`. For pySCENIC, run with `--preset regulons`."
        )


def _gene_sets(regulons: pd.DataFrame) -> Iterator[str]:
    """A line for the genes that rise with a regulator, and one for those that fall."""
    signs = regulons["weight"].map(lambda weight: "-" if weight < 0 else "+")
    for (source, sign), targets in regulons["target"].groupby(
        [regulons["source"], signs], sort=False
    ):
        fields = [f"{source}({sign})", "netdag regulon", *targets]
        yield "\t".join(map(_plain, fields)) + "\n"


def write_graphml(result: Result, path: Path) -> None:
    """One directed graph, since networkx reads no mixed ones. `directed` marks the real arrows."""
    graph: nx.DiGraph = nx.DiGraph()
    graph.add_nodes_from((_plain(gene), {"name": _plain(gene)}) for gene in result.adata.var_names)
    for edge in result.edges.to_dict("records"):
        source, target = _plain(edge.pop("source")), _plain(edge.pop("target"))
        graph.add_edge(source, target, **{key: edge[key] for key in edge if pd.notna(edge[key])})
    # networkx writes booleans as Python does, and XML Schema allows only lower case.
    lines = (
        re.sub(r"(?<=>)(True|False)(?=</data>)", lambda found: found[0].lower(), line)
        if 'key="name"' not in line
        else line
        for line in nx.generate_graphml(graph, named_key_ids=True)
    )
    path.write_text('<?xml version="1.0" encoding="UTF-8"?>\n' + "\n".join(lines), encoding="utf-8")


def _plain(text: str) -> str:
    """Neither XML nor a gene set can hold control characters."""
    return re.sub(r"[\x00-\x1f]", " ", text)
