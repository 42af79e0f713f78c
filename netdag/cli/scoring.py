"""Score a ranking that is given as a file, netdag's own or another tool's."""

from pathlib import Path

import pandas as pd

from netdag.output.folder import load
from netdag.output.reference import evaluate
from netdag.steps.read.columns import read_columns
from netdag.steps.read.lists import read_names, read_pairs
from netdag.steps.read.numbers import all_numbers, decimal_mark, to_number
from netdag.steps.read.text import require
from netdag.util.errors import NetdagError


def score_files(ranking: Path, reference: Path, listed: str | None) -> dict[str, float]:
    """The reference is cut to the `listed` genes, or else to a result's own targets."""
    require(reference)
    if ranking.name == "ranking.tsv" and ranking.with_name("summary.json").exists():
        ranking = ranking.parent
    if ranking.is_dir():
        result = load(ranking)
        table, genes = result.ranking, list(result.adata.var_names)
    else:
        # The genes that a short table happens to name would make a flattering universe.
        table, genes = _read_ranking(ranking), None
    known = {*table["source"], *table["target"]}
    if listed is not None:
        genes = read_names(listed, known)
    return evaluate(table, read_pairs(str(reference), known), genes)


def _read_ranking(path: Path) -> pd.DataFrame:
    table = read_columns(path)
    columns = [table.values[column] for column in table.candidates()]
    if len(columns) < 3 or not all_numbers(columns[2]):
        raise NetdagError(f"{path} needs three columns: source, target and a numeric score.")
    mark = decimal_mark(columns[2], table.delimiter, path)
    scores = pd.Series([to_number(field, mark) for field in columns[2]])
    # In a table of edges the third column is a signed weight, whose size is what counts.
    signed = bool(table.header) and table.header[table.candidates()[2]] == "weight"
    return pd.DataFrame(
        {"source": columns[0], "target": columns[1], "score": scores.abs() if signed else scores}
    )
