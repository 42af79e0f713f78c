"""Choose the names of a matrix's genes, among its symbols and ids."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from netdag.inputs.names.spelling import ENSEMBL_ID
from netdag.inputs.text.headings import are_distinct
from netdag.util import notes

if TYPE_CHECKING:
    import pandas as pd

_ID_HEADER = re.compile(r"entrez|ncbi|hgnc|(^|[_. ]|gene)ids?$", re.IGNORECASE)
_SYMBOL_HEADER = re.compile(
    r"symbols?$|^(.*gene|feature|hgnc|mgi)?[_. ]?(short_)?(names?)?$", re.IGNORECASE
)


@dataclass(frozen=True)
class GeneNames:
    """Each column of the matrix has a name that outputs show, and an alias.

    `further` holds the other columns of `var` that name genes. `left_out` names features of the
    input that are not among the genes.
    """

    shown: list[str]
    aliases: list[str]
    further: list[list[str]] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    @property
    def known(self) -> set[str]:
        return {*self.shown, *self.aliases}.union(*self.further) - {""}


def gene_names(var: "pd.DataFrame", left_out: Iterable[str] = ()) -> GeneNames:
    """Prefer symbols to ids, whichever of the two the index of `var` holds."""
    index = [str(name) for name in var.index]
    columns = {
        str(header): column.astype(object).fillna("").astype(str).str.strip().tolist()
        for header, column in var.select_dtypes(exclude=["number", "bool"]).items()
    }
    id_columns = [header for header, names in columns.items() if _are_ids(names)]
    symbol_columns = sorted(
        (
            header
            for header, names in columns.items()
            if header not in id_columns
            and _SYMBOL_HEADER.search(header)
            and len(set(names)) > len(names) / 10
        ),
        key=lambda header: "symbol" not in header.lower(),
    )
    if symbol_columns and _are_ids(index):
        notes.decide(f"Genes are named by the symbols in the column {symbol_columns[0]!r} of var.")
        shown, aliases = _filled(columns[symbol_columns[0]], index), index
        if n_nameless := columns[symbol_columns[0]].count(""):
            notes.decide(f"{n_nameless:,} genes have no symbol, so no list of symbols finds them.")
    else:
        others = id_columns + symbol_columns
        shown, aliases = index, _filled(columns[others[0]], index) if others else index
    further = [
        names
        for names in (*columns.values(), *_numeric_ids(var))
        if are_distinct(names) and _filled(names, index) not in (shown, aliases)
    ]
    return GeneNames(shown, aliases, further, sorted(left_out))


def _numeric_ids(var: "pd.DataFrame") -> list[list[str]]:
    """Entrez ids are stored as numbers, and as fractions once one is missing."""
    return [
        [f"{number:.0f}" if number > 0 else "" for number in column.astype(float)]
        for header, column in var.select_dtypes("number").items()
        if _ID_HEADER.search(str(header))
    ]


def _are_ids(names: list[str]) -> bool:
    ids = sum(name.isdigit() or ENSEMBL_ID.fullmatch(name) is not None for name in names)
    return ids > 0.8 * len(names)


def _filled(names: list[str], spares: list[str]) -> list[str]:
    return [name or spare for name, spare in zip(names, spares, strict=True)]
