"""The one rule by which two spellings count as the same gene name."""

import re
from collections.abc import Iterable

ENSEMBL_ID = re.compile(r"(ENS[A-Z]*\d{6,}|FBgn\d+|WBGene\d+)(\.\d+)?", re.IGNORECASE)
_SWAPPED = str.maketrans("._():/ ‐‑–", "-" * 10)
_R_PREFIX = re.compile(r"^x(?=\d{4,}[a-z])")


def spelling(name: str) -> str:
    """Without letter case, an id's version, or what R, Seurat and word processors change."""
    versioned = ENSEMBL_ID.fullmatch(name)
    plain = (versioned[1] if versioned else name.strip()).translate(_SWAPPED).casefold()
    return _R_PREFIX.sub("", plain)


class AnySpelling(frozenset[str]):
    """Contains its names however they are spelt."""

    @classmethod
    def of(cls, names: Iterable[object]) -> "AnySpelling":
        return names if isinstance(names, cls) else cls(spelling(str(name)) for name in names)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(spelling(str(name)))
