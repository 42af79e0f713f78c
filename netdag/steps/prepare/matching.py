"""Find the genes that a setting names among those of the matrix."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property

from netdag.steps.prepare.dates import date_of_symbol, written_date
from netdag.steps.prepare.gene_names import ENSEMBL_ID, GeneNames
from netdag.util import notes
from netdag.util.errors import NetdagError, nearest, some

Lookup = dict[Hashable, list[int]]


class GeneFinder:
    """Tries exact names, then aliases, then other spellings, then spreadsheet dates."""

    def __init__(self, names: GeneNames) -> None:
        self.names = names
        self._by_name = _lookup(names.shown, str)
        self._by_alias = _lookup(names.aliases, str)

    def candidates(self, name: str) -> list[int]:
        """The columns that `name` may mean."""
        return (
            self._by_name.get(name)
            or self._by_alias.get(name)
            or self._by_spelling.get(_spelling(name))
            or self._by_symbol_date.get(written_date(name))
            or self._by_written_date.get(written_date(name) or date_of_symbol(name))
            or []
        )

    def find(self, wanted: Iterable[str], setting: str, lenient: bool = False) -> dict[str, int]:
        """The column of each wanted name. With `lenient`, some of the names may be absent."""
        options = {name: self.candidates(name) for name in wanted}
        found = {name: self._only(name, each, setting) for name, each in options.items() if each}
        absent = [name for name in options if name not in found]
        if absent and not (lenient and found):
            raise NetdagError(self._explain_absence(absent, bool(found), setting))
        if absent:
            notes.decide(
                f"{len(absent):,} of the {len(options):,} genes in `{setting}` are not in the data "
                f"and were ignored: {some(absent)}."
            )
        respelled = [name for name in found if name not in self._by_name]
        if respelled:
            notes.decide(
                f"{len(respelled):,} of the names in `{setting}` matched a gene by its id or "
                f"another spelling, such as {respelled[0]!r} for "
                f"{self.names.shown[found[respelled[0]]]!r}."
            )
        return found

    def _only(self, name: str, columns: list[int], setting: str) -> int:
        meanings = sorted(self.names.shown[column] for column in columns)
        if len(columns) > 1 and written_date(meanings[0]):
            raise NetdagError(
                f"{name!r} in `{setting}` is ambiguous: a spreadsheet has turned {len(columns)} "
                f"gene names of the data into the date {meanings[0]!r}. Restore them in the data."
            )
        if len(set(meanings)) > 1:
            raise NetdagError(
                f"{name!r} in `{setting}` is ambiguous: it may mean {some(meanings)}. "
                "Write the one you mean as the data spell it."
            )
        return columns[0]

    def _explain_absence(self, absent: list[str], any_found: bool, setting: str) -> str:
        if not any_found:
            return (
                f"No gene in `{setting}` is in the data. `{setting}` has {some(absent)}; the data "
                f"have {some(self.names.shown)}. Use the same kind of name, and the same species, "
                f"on both sides. {self._hints(absent[:1])}"
            ).strip()
        return (
            f"`{setting}` names {'a gene that is' if len(absent) == 1 else 'genes that are'} not "
            f"in the data: {some(absent)}. "
            + (self._hints(absent[:3]) or nearest(absent[0], self.names.shown))
        )

    def _hints(self, absent: list[str]) -> str:
        hints = {name: nearest(name, self.names.shown) for name in absent}
        return " ".join(f"For {name!r}: {hint}" for name, hint in hints.items() if hint[-1] == "?")

    @cached_property
    def _by_spelling(self) -> Lookup:
        return _lookup(self.names.aliases, _spelling) | _lookup(self.names.shown, _spelling)

    @cached_property
    def _by_symbol_date(self) -> Lookup:
        return _lookup(self.names.shown, date_of_symbol)

    @cached_property
    def _by_written_date(self) -> Lookup:
        return _lookup(self.names.shown, written_date)


def _lookup(names: list[str], key: Callable[[str], Hashable]) -> Lookup:
    columns: Lookup = defaultdict(list)
    for column, name in enumerate(names):
        columns[key(name)].append(column)
    columns.pop(None, None)
    return dict(columns)


def _spelling(name: str) -> str:
    """Without letter case, an id's version, or the punctuation that R and Seurat swap."""
    versioned = ENSEMBL_ID.fullmatch(name)
    return re.sub(r"[._]", "-", versioned[1] if versioned else name.strip()).casefold()
