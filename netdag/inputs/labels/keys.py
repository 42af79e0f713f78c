"""Match a table's rows to the cells, by the key that identifies them: one column, or several."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import pandas as pd

from netdag.inputs.labels.columns import text_labels
from netdag.inputs.text import headings
from netdag.inputs.text.columns import Columns
from netdag.util import notes
from netdag.util.errors import NetdagError, some

LANES = headings.vocabulary(
    "lane sample sampleid batch library channel donor patient replicate well gem pool run plate",
    "ident dataset fov slide section",
)
_CELL_IDS = headings.vocabulary("cell cellid cellname barcode spot entity object")
_ROW_NUMBERS = re.compile(r"(?i)|x(\.\d)?|v1|\.{3}1|unnamed: 0.*|index|level_0|row.*")
_SCREENED_CELLS = 2000


def _as_r_writes(name: str) -> str:
    """R turns `AAAC-1` into `AAAC.1`, `1_A` into `X1_A`, 007 into `7` and 100000 into `1e+05`."""
    if re.fullmatch(r"\d+\.0|\d(\.\d+)?e\+\d\d", name):
        return f"{float(name):.0f}"
    plain = re.sub(r"\W", ".", unicodedata.normalize("NFC", name.strip()))
    return re.sub(r"^X?0*(?=\d+$)|^X(?=\d)", "", plain)


def _plain(name: str) -> str:
    """Drop a barcode's `-1`, and the zeros before any number in the name."""
    dotted = _as_r_writes(name).replace("_", ".")
    return re.sub(r"(?<=[ACGT]{10})\.1(?!\d)|(?<![^.])0+(?=\d)", "", dotted)


def _barcode(name: str) -> str:
    return found[0] if (found := re.search(r"[ACGT]{10,}(?![A-Za-z])", name)) else _plain(name)


_SPELLINGS: dict[str, Callable[[str], str]] = {
    "": str,
    "the changes that R makes to names": _as_r_writes,
    "separators, leading zeros and the -1 after barcodes": _plain,
}


@dataclass(frozen=True)
class Key:
    """A key names each row of the table by its `columns`, and each cell in the same way."""

    columns: tuple[int, ...]
    of_rows: Sequence[object]
    of_cells: Sequence[object]
    remark: str = ""

    @cached_property
    def n_matched(self) -> int:
        return len(set(self.of_cells).intersection(self.of_rows))


def lane_columns(table: Columns) -> list[int]:
    """Return the columns, such as `sample` and `fov`, within which cells' names may repeat."""
    of_guides = table.headed({"guide", "target"})
    return [column for column in table.headed(LANES) if column not in of_guides]


def find_key(table: Columns, obs: pd.DataFrame) -> Key:
    """Choose the key that matches most cells. Any ids come before row numbers."""
    cells, best = list(obs.index), None
    is_numbered = all(map(str.isdigit, cells))
    for key in _keys(table, obs, is_numbered):
        if key.n_matched > (best.n_matched if best else 0):
            best = key
            if key.n_matched == min(len(cells), len(table.lines)):
                break
    if best is None:
        columns = table.candidates()
        shown = max(columns, key=lambda column: len(set(table.values[column])))
        raise NetdagError(
            f"No cell of the matrix is named in {table.path}. The matrix has {some(cells, 3)}; "
            f"the table has {some(table.values[shown], 3)}. Use the same names in both, or for "
            "several samples the columns `sample` and `barcode`."
        )
    if is_numbered and best.of_cells == cells:
        _check_numbers(table, best.columns[0], cells)
    if best.remark:
        notes.decide(f"Cells were matched to {table.path.name} {best.remark}.")
    return best


def _keys(table: Columns, obs: pd.DataFrame, is_numbered: bool) -> Iterator[Key]:
    """Yield the possible keys, the most trustworthy first."""
    cells = list(obs.index)
    shared = [key for key in _shared_keys(table, obs) if key.n_matched]
    yield from shared
    # Row numbers, and names that repeat in the table's lanes, would match the wrong cells.
    if shared and (headings.counts_up(cells) or _is_split(table, shared[0].columns)):
        return
    columns = _without_row_numbers(table, cells) if is_numbered else range(len(table.values))
    for ignored, spell in _SPELLINGS.items():
        if len(set(spelled := list(map(spell, cells)))) == len(set(cells)):
            for column in columns:
                remark = ignored and f"by ignoring {ignored}"
                remark = remark or (f"by {table.describe(column)}" if is_numbered else "")
                yield Key((column,), list(map(cache(spell), table.values[column])), spelled, remark)
    yield from _joined_keys(table, cells)


def _shared_keys(table: Columns, obs: pd.DataFrame) -> Iterator[Key]:
    """Yield keys that use columns of `obs`: an id such as `cell_id`, or a lane and a name in it."""
    cells, by_heading = list(obs.index), {name.casefold(): name for name in obs}
    ids = [
        (column, text_labels(obs[by_heading[heading.casefold()]]).per_cell())
        for column, heading in enumerate(table.header)
        if _rank(heading) and heading.casefold() in by_heading
    ]
    lanes = [name for name in obs if headings.words(name) & LANES]
    pairs = [[pair] for pair in product(lane_columns(table), lanes)]
    alike = [(lane, name) for ((lane, name),) in pairs if table.header[lane] == name]
    pairs.sort(key=lambda one: one[0] not in alike)
    pairs += [alike] * (len(alike) > 1)
    barcodes = set(map(_barcode, cells)) if pairs else set()
    named = [
        (column, cells)
        for column, fields in enumerate(table.values if pairs else [])
        if not barcodes.isdisjoint(map(_barcode, _spread(fields)))
        and (not cells[0].isdigit() or (_rank(table.header[column]) and not ids))
    ]
    for (column, names), within in product(ids + named, pairs):
        fields, distinct, key = table.values[column], set(names), (*dict(within), column)
        is_enough = len(distinct) == len(names) and (distinct <= {*fields} or distinct >= {*fields})
        if column in key[:-1] or (is_enough and not _is_split(table, key)):
            continue
        own = [list(map(cache(_plain), text_labels(obs[name]).per_cell())) for _, name in within]
        given = [list(map(cache(_plain), table.values[lane])) for lane, _ in within]
        for spell in (str, _barcode) if set(own[0]) & set(given[0]) else ():
            of_cells = list(zip(*own, map(spell, names), strict=True))
            if len(set(of_cells)) == len(cells):
                of_rows = list(zip(*given, map(spell, fields), strict=True))
                yield Key(key, of_rows, of_cells, "by " + " and ".join(map(table.describe, key)))
                if {*of_cells} <= {*of_rows} or {*of_cells} >= {*of_rows}:
                    return
    for column, names in ids:
        if len(set(names)) == len(names):
            yield Key((column,), table.values[column], names, f"by {table.describe(column)}")


def _is_split(table: Columns, key: tuple[int, ...]) -> bool:
    """Tell whether a name in the key's last column occurs in several of its lanes."""
    rows = zip(*(table.values[column] for column in key), strict=True)
    return len(set(rows)) > len(set(table.values[key[-1]]))


def _joined_keys(table: Columns, cells: list[str]) -> Iterator[Key]:
    """Yield keys of two columns that make up the cells' names, as in `<sample>_<barcode>`."""
    spelled = list(map(_plain, cells))
    if len(set(spelled)) < len(set(cells)):
        return
    cuts = [(one, gap.start()) for one in _spread(spelled) for gap in re.finditer(r"\.", one)]
    starts, ends = {one[:at] for one, at in cuts}, {one[at + 1 :] for one, at in cuts}
    values = [list(map(cache(_plain), fields)) for fields in table.values]
    columns = sorted(table.candidates(), key=lambda column: column not in lane_columns(table))
    for first, second in product(
        (column for column in columns if not starts.isdisjoint(values[column])),
        (column for column in columns if not ends.isdisjoint(values[column])),
    ):
        if first != second:
            joined = list(map(".".join, zip(values[first], values[second], strict=True)))
            remark = f"by {table.describe(first)} and {table.describe(second)}"
            yield Key((first, second), joined, spelled, remark)


def _spread(names: list[str]) -> list[str]:
    return names[:: 1 + len(names) // _SCREENED_CELLS]


def _rank(heading: str) -> int:
    """Give 2 for a heading such as `cell_id`, 1 for a bare `id` or `name`, and else 0."""
    words = headings.words(heading)
    if not words or not words <= _CELL_IDS | {"id", "name", "number", "index"}:
        return 0
    return 2 if words & _CELL_IDS else int("index" not in words)


def _without_row_numbers(table: Columns, cells: list[str]) -> list[int]:
    """Return the columns that may hold the names of numbered cells, which any numbers resemble."""
    known, header = set(cells), table.header or [""] * len(table.values)
    found = [at for at, own in enumerate(table.values) if known & set(map(_as_r_writes, own))]
    if rank := max((_rank(header[at]) for at in found), default=0):
        return [at for at in found if _rank(header[at]) == rank]
    least = min(len(known), len(table.lines)) / 2
    distinct = {at: set(table.values[at]) for at in found}
    unique = [
        at
        for at, own in distinct.items()
        if len(own) == len(table.lines) and len(own & known) > least
    ]
    if len(unique) < 2:
        return unique or found
    best = min(
        unique,
        key=lambda at: (
            bool(_ROW_NUMBERS.fullmatch(header[at])),
            headings.counts_up(table.values[at]),
        ),
    )
    if any(table.values[at] != table.values[best] for at in unique):
        notes.warn(
            f"Several columns of {table.path.name} could hold the cells' numbers, and "
            f"{table.describe(best)} was used. Head the right one `cell_id`."
        )
    return [best]


def _check_numbers(table: Columns, column: int, cells: list[str]) -> None:
    own, given = (
        sorted(names, key=lambda x: (len(x), x)) for names in (cells, table.values[column])
    )
    is_shifted = headings.counts_up(own) and headings.counts_up(given) and own[0] != given[0]
    if is_shifted and (len(own) == len(given) or (own, given) == (cells, table.values[column])):
        raise NetdagError(
            f"The cells have numbers for names, from {own[0]} in the matrix but from "
            f"{given[0]} in {table.path}. Give them the same names in both."
        )
    ids = [heading for heading in table.header if _rank(heading)]
    if not ids or _rank(table.header[column]):
        return
    problem = f"The ids in the column {ids[0]!r} of {table.path.name} name no cell"
    # A table that lost rows before they were numbered cannot be in step with the matrix.
    if headings.counts_up(table.values[column]) and not set(cells) <= set(given):
        raise NetdagError(
            f"{problem}, and its {len(given):,} row numbers do not cover the cells "
            f"({some(cells, 3)}). Give the cells their ids, as names or in a column {ids[0]!r}."
        )
    notes.warn(
        f"{problem}, so the numbers in {table.describe(column)} were used. If those only count "
        "the rows, the labels may be wrong: give the cells their ids as names."
    )
