"""Tell from its names whether a text matrix has the genes in its rows or in its columns."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from netdag.inputs.text import headings
from netdag.util import notes
from netdag.util.errors import NetdagError, some

GENE_ID = re.compile(r"ENS[A-Z]*[GT]\d{6}|FBgn\d|WBGene\d|AT[1-5CM]G\d{5}|(?i:gene[ _.-]?\d+$)")
CELL_ID = re.compile(r"[ACGT]{10}|(?:GSM|SRR|ERR)\d{4}|(?i:cell|sample)[ _.-]?\d+$")
# NANOG, HLA-DRB1 and Sox2, but neither a well such as H12 nor a word such as Liver.
_SYMBOL = re.compile(r"(?:[A-Z]{2}[A-Z\d]{1,8}|[A-Z][a-z]+\d[a-z\d]{0,5})(?:[-.][A-Z\d]{1,4})?")


def genes_are_rows(
    path: Path,
    corner: str,
    rows: Sequence[str],
    columns: Sequence[str],
    known_genes: Collection[str],
    known_cells: Collection[str],
) -> bool:
    """Ask the user's own lists first, and then the look of the names. Votes must agree.

    Each vote is 1 for genes in rows, -1 for genes in columns and 0 for no opinion.
    """
    corner_words = headings.words(corner) if headings.is_heading(corner) else set()
    lists = {
        "the gene list": _overlap(rows, columns, known_genes),
        "the cell labels": -_overlap(rows, columns, known_cells),
    }
    ids = _share(rows, GENE_ID) - _share(columns, GENE_ID)
    ids += _share(columns, CELL_ID) - _share(rows, CELL_ID)
    looks = {
        "the names": round(ids) or _are_symbols(rows) - _are_symbols(columns),
        f"the heading {corner!r}": (
            bool(corner_words & headings.GENE_WORDS) - bool(corner_words & headings.CELL_WORDS)
        ),
    }
    named = {"the name of the file": -("cell_by_gene" in path.name)}
    for votes in (lists, looks, named):
        verdicts = {vote > 0 for vote in votes.values() if vote}
        if len(verdicts) == 1:
            in_rows = verdicts.pop()
            notes.decide(
                f"The genes of {path.name} are in its {'rows' if in_rows else 'columns'}, to judge "
                f"by {' and '.join(reason for reason, vote in votes.items() if vote)}."
            )
            return in_rows
        if verdicts:
            break
    raise NetdagError(
        f"Cannot tell whether the genes of {path} are its rows ({some(rows, 3)}) or its columns "
        f"({some(columns, 3)}). Set `genes_in` to `rows` or `columns`."
    )


def _overlap(rows: Sequence[str], columns: Sequence[str], known: Collection[str]) -> int:
    """1 if the known names are in the rows and -1 if in the columns, chance matches aside."""
    folded = {name.casefold() for name in known if not name.isdigit()}
    in_rows, in_columns = (len(folded & set(map(str.casefold, side))) for side in (rows, columns))
    if max(in_rows, in_columns) < min(3, len(folded) / 2, len(rows), len(columns)):
        return 0
    return (in_rows > 2 * in_columns) - (in_columns > 2 * in_rows)


def _share(names: Sequence[str], pattern: re.Pattern[str]) -> float:
    return sum(bool(pattern.search(name)) for name in names) / len(names)


def _are_symbols(names: Sequence[str]) -> bool:
    """Gene symbols are short and varied, where cells are mostly numbered in a few series."""
    symbols = [name for name in names if _SYMBOL.fullmatch(name)]
    stems = {headings.stem(symbol) for symbol in symbols}
    return len(symbols) >= len(names) / 2 and len(stems) >= max(3, len(symbols) / 5)
