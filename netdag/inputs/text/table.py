"""Read delimited text: matrices, label tables, gene lists and edge lists."""

import csv
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from netdag.inputs.text.files import find_encoding, open_text, reading
from netdag.inputs.text.headings import is_heading, is_sure_heading
from netdag.util import notes
from netdag.util.errors import NetdagError

_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'(?i)"?sep=(.)"?[\t;,]*\n?')
_INVISIBLE = re.compile(r"[\ufeff\u200b\u200e\u200f\u2060\x1a]|\x1b\[[\d;]*m")
_REMARK = re.compile(r"#[ #\n]|```|!(?i:series|sample)_")
_COMMENTED_HEADER = re.compile(r"# (\w+)[\t;,]")
# Spreadsheets keep a name such as SEPT2 from becoming a date if it is written ="SEPT2".
_GUARDED = re.compile(r'="(.*)"')
_SNIFFED_LINES = 50
_JUDGED_ROWS = 10_000


class Row(NamedTuple):
    line: int
    fields: list[str]


@dataclass(frozen=True)
class Table:
    """A table has rows of trimmed text, without titles, comments, empty rows and empty columns.

    `head` holds the rows from which the layout was told, all padded to one width. The first may
    or may not be a header. If it was a field short, as R writes it, it has gained an empty first
    field. `titles` are the rows that were skipped above it.
    """

    path: Path
    encoding: str
    delimiter: str
    titles: list[Row]
    head: list[Row]
    filled_columns: list[int]

    def body(self) -> Iterator[Row]:
        """Stream the rows after the first through the whole file. All must be complete."""
        kept = self.filled_columns
        width = kept[-1] + 1
        gaps = sorted(set(range(width)) - set(kept))
        for line, fields in _rows(self.path, self.encoding, self.delimiter):
            if line <= self.head[0].line:
                continue
            if len(fields) < width or any(fields[width:]) or any(fields[gap] for gap in gaps):
                raise self.error(
                    line,
                    f"its {len(fields):,} fields do not fit the table's {len(kept):,} columns. "
                    "Mend or remove the line; if the file was cut short, get it again.",
                )
            yield Row(line, [fields[column] for column in kept] if gaps else fields[:width])

    def error(self, line: int, problem: str) -> NetdagError:
        return NetdagError(f"{self.path}, line {line:,}: {problem}")


def read_table(
    path: Path, encoding: str | None = None, known: Container[str] = (), preview: int | None = None
) -> Table:
    """Tell a table's layout from its first `preview` rows, by default all of them.

    A row that starts with one of the `known` names is data, however much it looks like a title.
    """
    encoding = find_encoding(path, encoding)
    delimiter = _find_delimiter(list(islice(_lines(path, encoding), _SNIFFED_LINES)), known)
    rows = list(islice(_rows(path, encoding, delimiter), preview))
    if not rows:
        raise NetdagError(f"{path} holds no data. Copy, export or download it again.")
    start = _count_titles(rows[:_JUDGED_ROWS], known)
    titles, rows = rows[:start], rows[start:]
    for title in titles:
        note_skipped(path, title, "a title")
    if _is_short_header(top := rows[:_JUDGED_ROWS], known):
        rows[0].fields.insert(min(_margin(row.fields) for row in top), "")
    width = max(len(row.fields) for row in rows)
    for row in rows:
        row.fields.extend([""] * (width - len(row.fields)))
    filled = [column for column in range(width) if any(row.fields[column] for row in rows)]
    if len(filled) < width:
        rows = [Row(line, [fields[column] for column in filled]) for line, fields in rows]
    return Table(path, encoding, delimiter, titles, rows, filled)


def note_skipped(path: Path, row: Row, role: str) -> None:
    shown = ", ".join(filter(None, row.fields))[:60]
    notes.decide(f"Line {row.line} of {path.name} ({shown!r}) was taken for {role}.")


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with reading(path), open_text(path, encoding) as stream:
        for line in stream:
            plain = line.isascii() and "\x1a" not in line and "\x1b" not in line
            yield line if plain else _INVISIBLE.sub("", line).replace("\xa0", " ")


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_remark(line: str) -> bool:
    """Whether the line is a comment, a Markdown fence or GEO's metadata."""
    header = _COMMENTED_HEADER.match(line)
    return bool(_REMARK.match(line)) and not (header and is_heading(header[1]))


def _data_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the lines, with blanks for those outside the table, to keep their numbers."""
    for line in _lines(path, encoding):
        if remark := _is_remark(line):
            notes.decide(f"The comment lines of {path.name} were skipped.")
        yield "\n" if remark or _DECLARED.fullmatch(line) else line


def _find_delimiter(lines: list[str], known: Container[str]) -> str:
    """Return the delimiter that splits most lines, and splits them most evenly."""
    if lines and (declared := _DECLARED.fullmatch(lines[0])):
        return declared[1]
    lines = [line for line in lines if line.strip() and not _is_remark(line)]

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            widths = Counter(len(row) for row in _split(lines, delimiter) if len(row) > 1)
        except csv.Error:
            # A wide row is one enormous field under the wrong delimiter.
            return 0, 0
        return widths.total(), max(widths.values(), default=0)

    best = max(_DELIMITERS, key=merit)
    in_words = merit(" ")[0] > len(lines) / 2 and not any(line.strip() in known for line in lines)
    return " " if in_words and merit(best)[0] < len(lines) / 2 else best


def _rows(path: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    reader = _split(_data_lines(path, encoding), delimiter)
    line = 1
    with reading(path):
        for fields in reader:
            if reader.line_num > line and _swallows_rows(fields, delimiter):
                raise NetdagError(f'{path}, line {line:,}: a quote (") is not closed. Remove it.')
            if '="' in "".join(fields):
                fields = [_GUARDED.sub(r"\1", field) for field in fields]
            fields = list(map(str.strip, fields))
            if any(fields):
                yield Row(line, fields)
            line = reader.line_num + 1


def _swallows_rows(fields: list[str], delimiter: str) -> bool:
    """Whether a field of several lines holds what look like further rows, and not a long note."""
    further = (line for field in fields for line in field.split("\n")[1:])
    return any(line.count(delimiter) >= len(fields) - 1 for line in further)


def _margin(fields: list[str]) -> int:
    """Return the number of empty fields on the left."""
    return next(column for column, field in enumerate(fields) if field)


def _extent(fields: list[str]) -> int:
    """Return the number of fields up to the last that is filled."""
    return len(fields) - _margin(fields[::-1])


def _usual_extent(rows: list[Row]) -> int:
    counts = Counter(_extent(row.fields) for row in rows)
    return max(counts, key=lambda extent: (counts[extent], extent))


def _count_titles(rows: list[Row], known: Container[str]) -> int:
    """Return the number of rows on top that can be neither header nor data."""
    usual = _usual_extent(rows)
    margin = min(_margin(row.fields) for row in rows)
    for count, (row, below) in enumerate(pairwise(rows)):
        if row.fields[_margin(row.fields)] in known:
            return count
        if not _is_title(row.fields[margin:], below.fields[margin:], usual - margin):
            return count
    return len(rows) - 1


def _is_title(fields: list[str], below: list[str], width: int) -> bool:
    extent = _extent(fields)
    if " " in fields[0] and 1 in (extent, width):
        return True
    if extent == 1 < width:
        return width > 2 or any(map(is_heading, below[:2]))
    if extent < width - 1 and not any(map(is_heading, fields)):
        return True
    # Names that lack only the corner, above labels that repeat, are the header.
    if all(fields[1:width]) and len(set(fields[1:])) > len(set(below[1:])):
        return False
    # Merged cells that span groups of columns leave gaps in the row above the header.
    return not all(fields[:width]) and all(below[:width]) and is_sure_heading(below[0])


def _is_short_header(rows: list[Row], known: Container[str]) -> bool:
    """Whether the first row lacks a field above the row names."""
    header, body = rows[0].fields, rows[1:]
    if not body:
        return False
    margin = min(_margin(row.fields) for row in rows)
    widest = max(_extent(row.fields) for row in body)
    if _extent(header) != widest - 1 or not header[margin] or header[margin] in known:
        return False
    # A spreadsheet pads R's header on the right, but also one whose last column has no name.
    return len(header) < widest or not is_heading(header[margin])
