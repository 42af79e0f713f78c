"""Read a small table as columns of text, and tell any header from the data."""

import re
from collections import Counter
from collections.abc import Collection, Set
from dataclasses import dataclass
from pathlib import Path

from netdag.inputs.names.spelling import AnySpelling
from netdag.inputs.text import headings
from netdag.inputs.text.numbers import MISSING, all_numbers, is_number
from netdag.inputs.text.table import note_skipped, read_table
from netdag.util.errors import NetdagError

_LIST_MARK = re.compile("[,;|]")
_BARCODE = re.compile("[ACGT]{10}")


@dataclass(frozen=True)
class Columns:
    """`values` has a list per column and `lines` the line of each row. `header` may be empty."""

    path: Path
    delimiter: str
    header: list[str]
    values: list[list[str]]
    lines: list[int]
    known: Collection[str]

    def match(self, column: int) -> int:
        """Count the column's fields that are a known name, or a list that starts with one."""
        fields = self.values[column]
        firsts = [first for field in fields if (first := _LIST_MARK.split(field)[0]) != field]
        return _count_known(fields + firsts, self.known)

    def can_name(self, column: int) -> bool:
        """Names may be whole numbers, as Entrez ids are, but not the fractions of a score."""
        values = self.values[column]
        return all(value.isdigit() for value in values if value) or not all_numbers(values)

    def headed(self, vocabulary: Set[str]) -> list[int]:
        """Find the columns whose heading has one of these words, the shortest headings first."""
        words = [headings.words(heading) for heading in self.header]
        found = [column for column in range(len(words)) if words[column] & vocabulary]
        return sorted(found, key=lambda column: len(words[column]))

    def candidates(self) -> list[int]:
        """Return the columns that hold something, other than the row numbers of R or pandas."""
        columns = [column for column, values in enumerate(self.values) if any(values)]
        if len(columns) > 1 and all(name.isdigit() for name in self.values[0]):
            unnamed = bool(self.header) and self.header[0] in ("", "X", "Unnamed: 0", "index")
            counter = headings.counts_up(self.values[0]) and not all_numbers(self.values[1])
            if unnamed or (counter and len(columns) > 2):
                return columns[1:]
        return columns

    def describe(self, column: int) -> str:
        heading = self.header[column] if self.header else ""
        return f"column {heading!r}" if heading else f"column {column + 1}"

    def pairs(self, left: int, right: int) -> list[tuple[str, str]]:
        """Return the rows of two columns, which must both be filled."""
        pairs = list(zip(self.values[left], self.values[right], strict=True))
        for line, pair in zip(self.lines, pairs, strict=True):
            if not all(pair):
                raise NetdagError(
                    f"{self.path}, line {line:,}: {self.describe(right if pair[0] else left)} is "
                    "empty. Fill it in or remove the line."
                )
        return pairs


def read_columns(path: Path, known: Collection[str] = (), encoding: str | None = None) -> Columns:
    """Read a whole table. `known` holds names that may occur in its data."""
    known = AnySpelling.of(known)
    table = read_table(path, encoding, known)
    rows = table.head
    last = rows[-1].fields[0]
    if len(rows) > 2 and headings.is_total(last) and last not in known:
        note_skipped(path, rows[-1], "a total")
        rows = rows[:-1]
    # Files that were joined end to end keep their headers.
    if sum(map(headings.is_heading, top := rows[0].fields)) > 1:
        rows = [rows[0], *(row for row in rows if row.fields != top)]
    values = [[row.fields[column] for row in rows] for column in range(len(top))]
    header: list[str] = []
    if _has_header(values, known):
        note_skipped(path, rows[0], "the header")
        header, values, rows = rows[0].fields, [column[1:] for column in values], rows[1:]
        if not rows:
            raise NetdagError(f"{path} holds a header and nothing else. Add the rows.")
    return Columns(path, table.delimiter, header, values, [row.line for row in rows], known)


def _has_header(values: list[list[str]], known: Collection[str]) -> bool:
    top = [column[0] for column in values]
    if len(values[0]) == 1:
        return headings.is_sure_heading(top[0]) and top[0] not in known
    # Src and Dst are genes too, but not in lower case.
    if (not top[0] and all(values[0][1:])) or {"src", "dst"} <= set(top):
        return True
    # TF is both a heading and a gene, so it is no sign of data.
    # Nor is a gene above numbers, such as RHO where a column of correlations is headed rho.
    if any(
        column[0] in known and column[0].upper() != "TF" and not _over_numbers(column)
        for column in values
    ):
        return False
    if top[0] == "0" and headings.counts_up(top):
        return not any(map(is_number, values[0][1:]))
    if len(top) > 1 and all(map(headings.is_sure_heading, top)):
        return True
    seen = {"", *(field for column in values for field in column[1:])}
    novel = [column for column in values if column[0] not in known and column[0] not in seen]
    if any(_over_numbers(column) or headings.heads(column[0], column[1:]) for column in novel):
        return True
    if any(_over_barcodes(column) for column in novel):
        return True
    # Above a single column, an unknown word may as well be a mistyped name, and so is kept.
    return len(novel) == len(values) > 1 and any(_over_names(column, known) for column in values)


def _count_known(names: list[str], known: Collection[str]) -> int:
    return sum(n for name, n in Counter(names).items() if name in known) if known else 0


def _over_numbers(column: list[str]) -> bool:
    return not is_number(column[0]) and column[0] not in MISSING and all_numbers(column[1:])


def _over_barcodes(column: list[str]) -> bool:
    return not _BARCODE.search(column[0]) and all(map(_BARCODE.search, column[1:]))


def _over_names(column: list[str], known: Collection[str]) -> bool:
    mostly_known = _count_known(column[1:], known) > len(column[1:]) / 2
    return mostly_known and headings.stem(column[0]) not in map(headings.stem, set(column[1:]))
