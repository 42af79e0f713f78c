"""The result in the formats of other tools."""

import re
from pathlib import Path

import networkx as nx
import pandas as pd

from netdag.output.catalogue import EXPORTS
from netdag.output.result import Result
from netdag.output.tables import write_table


def write_exports(result: Result, folder: Path) -> None:
    """The ranking as pySCENIC and BEELINE read it."""
    for file, headings in EXPORTS.items():
        write_table(result.ranking.set_axis(headings, axis=1), folder / file)


def write_graphml(result: Result, path: Path) -> None:
    """One directed graph, since networkx reads no mixed ones. `directed` marks the real arrows."""
    graph: nx.DiGraph = nx.DiGraph()
    graph.add_nodes_from((_xml(gene), {"name": _xml(gene)}) for gene in result.adata.var_names)
    for edge in result.edges.to_dict("records"):
        source, target = _xml(edge.pop("source")), _xml(edge.pop("target"))
        graph.add_edge(source, target, **{key: edge[key] for key in edge if pd.notna(edge[key])})
    # networkx writes booleans as Python does, and XML Schema allows only lower case.
    lines = (
        re.sub(r"(?<=>)(True|False)(?=</data>)", lambda found: found[0].lower(), line)
        if 'key="name"' not in line
        else line
        for line in nx.generate_graphml(graph, named_key_ids=True)
    )
    path.write_text('<?xml version="1.0" encoding="UTF-8"?>\n' + "\n".join(lines), encoding="utf-8")


def _xml(text: str) -> str:
    """XML has no way to write control characters."""
    return re.sub(r"[\x00-\x1f]", " ", text)
