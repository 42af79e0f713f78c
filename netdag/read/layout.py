"""Find the parts of a text matrix: header, row names, columns of annotation and values."""

from dataclasses import dataclass

from netdag import notes
from netdag.errors import NetdagError, some
from netdag.read import headings
from netdag.read.numbers import MISSING, all_numbers, is_number
from netdag.read.table import Table

# Counting tools and Seurat put these beside the values, and they may well hold numbers.
_ANNOTATIONS = frozenset(
    ["chr", "chromosome", "start", "end", "strand", "length", "width", "total", "sum", "mean"]
)


@dataclass(frozen=True)
class Layout:
    """Positions of columns in the table. `names` is None if the rows have no names.

    `header` has a field per column; without `has_header` these are the columns' numbers.
    """

    header: list[str]
    has_header: bool
    names: int | None
    annotations: list[int]
    values: list[int]


def find_layout(table: Table) -> Layout:
    first = table.head[0].fields
    has_header = _is_header(first)
    if not has_header and any(sum(map(bool, title.fields)) > 2 for title in table.titles):
        raise table.error(table.titles[-1].line, "the header has too few fields. Complete it.")
    rows = table.head[1:] if has_header else table.head
    if not rows or len(first) < 2:
        raise NetdagError(
            f"{table.path} is not a matrix: it needs a row of names on top, and below it rows "
            "with a name and numbers, separated by commas, semicolons or tabs."
        )
    header = first if has_header else ["", *map(str, range(1, len(first)))]
    columns = list(zip(*(row.fields for row in rows), strict=True))
    series = [headings.stem(heading) for heading in header]
    beside = [
        position
        for position, column in enumerate(columns)
        if _is_text(column) or _is_annotation(header[position], series)
    ]
    if beside[:1] != [0] and has_header and _are_ids(header[0], columns[0], series):
        beside.insert(0, 0)
    values = sorted(set(range(len(columns))) - set(beside))
    if len(values) < 2:
        raise NetdagError(
            f"{table.path} is not a matrix of genes and cells: it has "
            f"{'only one column' if values else 'no columns'} of numbers. Its first line has "
            f"{some(first)}."
        )
    # Row numbers give way to names that follow them.
    numbered = beside[:2] == [0, 1] and headings.counts_up(columns[0])
    if numbered and _is_text(columns[1]) and not _is_label(header[1]):
        beside.remove(0)
    names = next((position for position in beside if not _is_label(header[position])), None)
    annotations = [position for position in beside if position != names]
    if annotations:
        shown = some(header[position] for position in annotations)
        notes.decide(f"In {table.path.name}, these columns are not expression values: {shown}.")
    if not has_header:
        notes.decide(f"{table.path.name} has no header, so its columns were numbered.")
    return Layout(header, has_header, names, annotations, values)


def _is_header(fields: list[str]) -> bool:
    """A row of numbers is a header only if it counts up, or stands beside no name."""
    corner, rest = fields[0], fields[1:]
    numeric = sum(field in MISSING or is_number(field) for field in rest) > len(rest) / 2
    unnamed = not corner or (headings.is_heading(corner) and headings.stem(corner) == corner)
    return not numeric or unnamed or (len(rest) > 3 and headings.counts_up(rest))


def _is_text(column: tuple[str, ...]) -> bool:
    """Whether a column has words and no numbers. With both, it is values with a fault."""
    return not any(map(is_number, column)) and not MISSING.issuperset(column)


def _is_annotation(heading: str, series: list[str]) -> bool:
    """Whether the heading is one like `gene_id` or `cluster`, and not one of `cell1`, `cell2`."""
    plain = heading.casefold() in _ANNOTATIONS or (
        len(heading) > 2 and headings.is_heading(heading)
    )
    return plain and headings.stem(heading) == heading and series.count(heading) == 1


def _is_label(heading: str) -> bool:
    return bool(headings.words(heading) & headings.LABEL_WORDS) or heading.lower() in _ANNOTATIONS


def _are_ids(heading: str, column: tuple[str, ...], series: list[str]) -> bool:
    """Whether a first column with numbers in it holds the names of the rows."""
    if not heading or not all_numbers(column):
        return True
    in_series = series.count(series[0]) > 1
    return not in_series and (
        headings.is_heading(heading) or (len(column) > 3 and headings.counts_up(column))
    )
