"""Recognise the words that people put at the top of a column."""

import re
from collections.abc import Iterable, Sequence


def vocabulary(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


GENE_WORDS = vocabulary(
    "gene geneid genename genesymbol symbol hgnc mgi ensembl entrez entrezid feature marker",
    "transcript",
)
CELL_WORDS = vocabulary("cell cellid cellname barcode sample sampleid")
SOURCE_WORDS = vocabulary("source from tf regulator parent factor cause")
TARGET_WORDS = vocabulary("target to child")
LABEL_WORDS = vocabulary(
    "type celltype label cluster batch group donor condition annotation ident tier"
)
_OTHER_WORDS = vocabulary(
    "name id index row rowname x v unnamed node column",
    "list order my of interest transcription official external",
)
_ALL_WORDS = GENE_WORDS | CELL_WORDS | SOURCE_WORDS | TARGET_WORDS | LABEL_WORDS | _OTHER_WORDS
_GENES_LIKE_HEADINGS = re.compile(r"(I[Dd][1-4]|IDS|Ids)([.-]\d+)?")
# The fly's mys, tos and ofs are no plurals.
_PLURAL = re.compile(r"(?:(?<=\w{3})|(?<=^id)|(?<=^tf))s$")
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum")


def words(heading: str) -> set[str]:
    """Return the words of a heading, in lower case and singular: `GeneIDs_2` gives gene and id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    return {_PLURAL.sub("", word) for word in re.findall(r"[^\W\d_]+", spaced)}


def is_heading(field: str) -> bool:
    """Whether the field is made of nothing but the usual words of headings."""
    found = words(field)
    return bool(found) and found <= _ALL_WORDS and not _GENES_LIKE_HEADINGS.fullmatch(field)


def is_sure_heading(field: str) -> bool:
    """Whether it is a heading that no gene or cell is called, unlike `TF`, `x` and `cell1`."""
    return len(field) > 2 and stem(field) == field and is_heading(field)


def is_total(name: str) -> bool:
    """Whether the name is that of a row or column in which a spreadsheet adds up the others."""
    return bool(_TOTAL.fullmatch(name))


def stem(name: str) -> str:
    """Return what the members of a numbered series share: `cell_1` and `cell_20` give `cell_#`."""
    return re.sub(r"\d+", "#", name)


def heads(field: str, below: Iterable[str]) -> bool:
    """Whether the field is a heading, and not, like `gene1` above `gene2`, the first name."""
    return is_heading(field) and stem(field) not in map(stem, set(below))


def counts_up(fields: Sequence[str]) -> bool:
    """Whether the fields are the row numbers that R and pandas write."""
    return any(
        all(field == str(number) for number, field in enumerate(fields, first)) for first in (0, 1)
    )


def are_distinct(fields: Iterable[str]) -> bool:
    """Whether most of the filled fields differ, as names do and labels do not."""
    filled = list(filter(None, fields))
    return len(set(filled)) > len(filled) / 2
