"""Find the genes that a setting names among those of the matrix."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property

from netdag.inputs.names.gene_names import GeneNames
from netdag.inputs.names.spelling import AnySpelling, date_of_symbol, spelling, written_date
from netdag.util import notes
from netdag.util.errors import NetdagError, nearest, some

Lookup = dict[Hashable, list[int]]


class GeneFinder:
    """A finder tries exact names, aliases, other spellings, spreadsheet dates and further ids."""

    def __init__(self, names: GeneNames) -> None:
        self.names = names

    def candidates(self, name: str) -> list[int]:
        """Return the columns that `name` may mean."""
        return (
            self._by_name.get(name)
            or self._by_alias.get(name)
            or self._by_spelling.get(spelling(name))
            or self._by_symbol_date.get(written_date(name))
            or self._by_written_date.get(written_date(name) or date_of_symbol(name))
            or self._by_further_id.get(spelling(name))
            or []
        )

    def find(self, wanted: Iterable[str], setting: str, lenient: bool = False) -> dict[str, int]:
        """Return the column of each wanted name. With `lenient`, some names may be absent."""
        options = {name: self.candidates(name) for name in dict.fromkeys(wanted)}
        found = {name: self._only(name, each, setting) for name, each in options.items() if each}
        absent = [name for name in options if name not in found]
        if absent and self.names.left_out:
            features = AnySpelling.of(self.names.left_out)
            if ignored := [name for name in absent if name in features]:
                notes.warn(f"`{setting}` names {some(ignored)}, which were left out as no genes.")
                absent = [name for name in absent if name not in features]
        if absent and not (lenient and found):
            raise NetdagError(self._explain_absence(absent, bool(found), setting))
        if absent:
            notes.decide(
                f"{len(absent):,} of the {len(options):,} genes in `{setting}` are not in the data "
                f"and were ignored: {some(absent)}."
            )
        self._note_spellings(found, setting)
        return found

    def respell(self, wanted: Iterable[str], setting: str) -> dict[str, str]:
        """Spell each name as the data do. One that fits no gene, or several, stays as it is."""
        shown = self.names.shown
        options = {name: self.candidates(name) for name in dict.fromkeys(wanted)}
        meanings = {name: {shown[column] for column in each} for name, each in options.items()}
        if unclear := [name for name in options if len(meanings[name]) > 1]:
            notes.warn(f"Names in `{setting}` that fit several genes match none: {some(unclear)}.")
        found = {name: options[name][0] for name in options if len(meanings[name]) == 1}
        self._note_spellings(found, setting)
        return {name: shown[found[name]] if name in found else name for name in options}

    def _note_spellings(self, found: dict[str, int], setting: str) -> None:
        if respelled := [name for name in found if name not in self._by_name]:
            notes.decide(
                f"{len(respelled):,} of the names in `{setting}` matched a gene by its id or "
                f"another spelling, such as {respelled[0]!r} for "
                f"{self.names.shown[found[respelled[0]]]!r}."
            )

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
    def _by_name(self) -> Lookup:
        return _lookup(self.names.shown, str)

    @cached_property
    def _by_alias(self) -> Lookup:
        return _lookup(self.names.aliases, str)

    @cached_property
    def _by_spelling(self) -> Lookup:
        return _lookup(self.names.aliases, spelling) | _lookup(self.names.shown, spelling)

    @cached_property
    def _by_further_id(self) -> Lookup:
        """Only what belongs to one gene is an id."""
        found: Lookup = {}
        for names in reversed(self.names.further):
            found |= {key: each for key, each in _lookup(names, spelling).items() if len(each) == 1}
        found.pop("", None)
        return found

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
