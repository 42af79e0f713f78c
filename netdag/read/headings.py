"""Recognise the words that people put at the top of a column."""

import re
from collections.abc import Iterable, Sequence

GENE_WORDS = frozenset(
    [
        "gene",
        "geneid",
        "genename",
        "genesymbol",
        "symbol",
        "hgnc",
        "mgi",
        "ensembl",
        "entrez",
        "entrezid",
        "feature",
        "marker",
        "transcript",
    ]
)
CELL_WORDS = frozenset(["cell", "cellid", "cellname", "barcode", "sample", "sampleid"])
SOURCE_WORDS = frozenset(["source", "from", "tf", "regulator", "parent", "factor", "src", "cause"])
TARGET_WORDS = frozenset(["target", "to", "child", "tg", "dst"])
LABEL_WORDS = frozenset(
    [
        "type",
        "celltype",
        "label",
        "cluster",
        "batch",
        "group",
        "donor",
        "condition",
        "annotation",
        "ident",
        "tier",
    ]
)
NAME_WORDS = frozenset(
    [
        "name",
        "id",
        "index",
        "row",
        "rowname",
        "rn",
        "x",
        "v",
        "unnamed",
        "dim",
        "node",
        "var",
        "obs",
        "column",
    ]
)
_ALL_WORDS = GENE_WORDS | CELL_WORDS | SOURCE_WORDS | TARGET_WORDS | LABEL_WORDS | NAME_WORDS
_QUALIFIERS = frozenset(
    ["list", "order", "my", "of", "interest", "transcription", "official", "external"]
)


def words(heading: str) -> set[str]:
    """The words of a heading, in lower case and singular: `GeneIDs_2` gives gene and id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    return {re.sub(r"(?<=\w\w)s$", "", word) for word in re.findall(r"[^\W\d_]+", spaced)}


def is_heading(field: str) -> bool:
    """Whether the field is made of nothing but the usual words of headings."""
    found = words(field)
    return bool(found) and all(
        word in _ALL_WORDS or word in _QUALIFIERS or f"{word}s" in _ALL_WORDS for word in found
    )


def stem(name: str) -> str:
    """What the members of a numbered series share: `cell_1` and `cell_20` give `cell_#`."""
    return re.sub(r"\d+", "#", name)


def heads(field: str, below: Iterable[str]) -> bool:
    """Whether the field is a heading, and not, like `gene1` above `gene2`, the first name."""
    return is_heading(field) and stem(field) not in map(stem, below)


def counts_up(fields: Sequence[str]) -> bool:
    """Whether the fields are the row numbers that R and pandas write."""
    return any(
        all(field == str(number) for number, field in enumerate(fields, first)) for first in (0, 1)
    )
