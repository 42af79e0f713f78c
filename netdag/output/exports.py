"""The result in the formats of other tools."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from netdag.output.catalogue import EXPORTS, GENE_SETS
from netdag.output.result import Result
from netdag.output.tables import defused, write_table
from netdag.util import notes


def write_exports(result: Result, folder: Path) -> None:
    """The ranking as pySCENIC and BEELINE read it, and the regulons and programs as gene sets."""
    for file, headings in EXPORTS.items():
        write_table(result.ranking.iloc[:, :3].set_axis(headings, axis=1), folder / file)
    if (programs := result.programs) is not None:
        _write_sets(programs["gene"], programs["program"], folder / GENE_SETS["has_programs"])
    if (regulons := result.regulons) is not None:
        signs = np.where(regulons["weight"] < 0, "(-)", "(+)").astype(object)
        names = regulons["source"].astype(object) + signs
        _write_sets(regulons["target"], names, folder / GENE_SETS["has_regulons"])
    elif result.summary["settings"]["regulators"] is None:
        notes.decide(
            "The column TF of exports/pyscenic.tsv holds any gene, since the run had no "
            "`regulators`. For pySCENIC, run with `--preset regulons`."
        )


def _write_sets(genes: pd.Series, sets: pd.Series, path: Path) -> None:
    """A GMT file. The description is one word, since some readers split a line at any space."""
    lines = (
        "\t".join(defused(_plain(field)) for field in (name, "netdag", *members)) + "\n"
        for name, members in genes.groupby(sets, sort=False)
    )
    path.write_text("".join(lines), encoding="utf-8")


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
