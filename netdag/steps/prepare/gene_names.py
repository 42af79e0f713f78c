"""What the genes of a matrix are called."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from netdag.util import notes

if TYPE_CHECKING:
    import pandas as pd

ENSEMBL_ID = re.compile(r"(ENS[A-Z]*\d{6,}|FBgn\d+|WBGene\d+)(\.\d+)?", re.IGNORECASE)
_SYMBOL_HEADER = re.compile(
    r"symbols?$|^(.*gene|feature|hgnc|mgi)?[_. ]?(short_)?(names?)?$", re.IGNORECASE
)


@dataclass(frozen=True)
class GeneNames:
    """For each column of the matrix, the name that outputs show and another that it answers to."""

    shown: list[str]
    aliases: list[str]

    @property
    def known(self) -> set[str]:
        return {*self.shown, *self.aliases}


def gene_names(var: "pd.DataFrame") -> GeneNames:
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
        return GeneNames(_filled(columns[symbol_columns[0]], index), index)
    others = id_columns + symbol_columns
    return GeneNames(index, _filled(columns[others[0]], index) if others else index)


def _are_ids(names: list[str]) -> bool:
    ids = sum(name.isdigit() or ENSEMBL_ID.fullmatch(name) is not None for name in names)
    return ids > 0.8 * len(names)


def _filled(names: list[str], spares: list[str]) -> list[str]:
    return [name or spare for name, spare in zip(names, spares, strict=True)]
