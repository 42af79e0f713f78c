"""The README's diagram of the pipeline, from the workflow's own rule graph."""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx

import netdag

STAGES = {
    "prepare": "cells and genes",
    "impute": "optional",
    "cell_networks": "related cells",
    "noise_variance": "Ω",
    "dependence": "Θ",
    "decorrelate": "whiten",
    "learn": "GES, PC, CCDr",
    "compare": "likelihood ratio, BIC",
    "report": "edges, figures",
}


def rule_graph() -> nx.DiGraph:
    """That of a run with `preset: paper`, in which every stage is a job."""
    with TemporaryDirectory() as folder:
        Path(folder, "cells.h5ad").touch()
        Path(folder, "config.yaml").write_text("datasets: {cells: cells.h5ad}\npreset: paper\n")
        command = [sys.executable, "-m", "snakemake", "--snakefile", netdag.snakefile()]
        command += ["--configfile", "config.yaml", "--rulegraph"]
        dot = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    return nx.DiGraph(
        (names[tail], names[head]) for tail, head in re.findall(r"(\d+) -> (\d+)", dot)
    )


def pipeline_diagram() -> str:
    """The main stages in Mermaid, without the arrows that other arrows imply."""
    stages = nx.transitive_reduction(nx.transitive_closure_dag(rule_graph()).subgraph(STAGES))
    lines = [f'{rule}["{rule}<br><i>{meaning}</i>"]' for rule, meaning in STAGES.items()]
    lines += [f"{tail} --> {head}" for tail in STAGES for head in sorted(stages[tail])]
    return "```mermaid\nflowchart LR\n" + "".join(f"  {line}\n" for line in lines) + "```\n"
