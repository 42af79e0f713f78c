"""Read the settings that list genes, edges or tiers, given directly or as files."""

import re
from collections.abc import Collection, Iterable, Sequence, Set
from itertools import chain, product
from pathlib import Path

from netdag.inputs.names.spelling import AnySpelling
from netdag.inputs.text import headings
from netdag.inputs.text.columns import Columns, read_columns
from netdag.inputs.text.files import require
from netdag.inputs.text.numbers import TRUTHS, all_numbers, is_number, to_number
from netdag.util import notes
from netdag.util.errors import NetdagError, some
from netdag.util.files import names_a_file

_PATH_LIKE = re.compile(
    r"(?i)^[.~]*[/\\]|\.(txt|csv|tsv|tab|list|sif|gz|parquet|xlsx?|json|ya?ml)$"
)
_NAME = re.compile(r"(?=.*[A-Za-z])[\w.@-]+")
_ARROW = re.compile(r"\s*(?:-*>|→)\s*")


def read_names(
    value: Sequence[str] | str, known: Collection[str] = (), flagged: Set[str] = frozenset()
) -> list[str]:
    """Return the names in a list, a file or comma-separated text, in their order and with repeats.

    `known` holds names that may occur. It helps to find the header and the column of a file;
    other names are returned all the same. A column of yes and no with a word of `flagged` in its
    heading says which rows count.
    """
    if not isinstance(value, str):
        return [str(name).strip() for name in value]
    if not (path := as_file(value, known)):
        return _items(value)
    table = read_columns(path, known)
    if not table.header and _is_running_text(table):
        return [name for row in zip(*table.values, strict=True) for name in row if name]
    column = _name_column(table)
    if len(table.values) > 1:
        notes.decide(f"The names in {path.name} were taken from {table.describe(column)}.")
    rows = zip(table.values[column], _marked(table, flagged), strict=True)
    if not (names := [name for name, counts in rows if name and counts]):
        raise NetdagError(f"Every row of {path} says no. Mark some rows, or remove that column.")
    if names[0] == "TF" and not table.header:
        notes.warn(f"'TF' on top of {path.name} was read as the gene TF. Remove it if a heading.")
    return names


def _marked(table: Columns, flagged: Set[str]) -> list[bool]:
    answers = [[TRUTHS.get(field.casefold()) for field in values] for values in table.values]
    flags = [at for at, own in enumerate(answers) if 0 in own and own.count(None) < len(own) / 2]
    if own := [at for at in table.headed(flagged) if at in flags]:
        notes.decide(f"Rows of {table.path.name} that say no in {table.describe(own[0])} are out.")
        return [answer != 0 for answer in answers[own[0]]]
    if flags:
        notes.warn(
            f"All rows of {table.path.name} count, whatever {table.describe(flags[0])} says."
        )
    return [True] * len(table.lines)


def possible_names(value: Sequence[str] | str) -> list[str]:
    """Read names before the data are known, when a lone heading such as `row` may be a gene."""
    names = read_names(value)
    if isinstance(value, str) and (path := as_file(value, ())):
        header = read_columns(path).header
        naming = headings.GENE_WORDS | {"name", "id", "x"}
        if len(header) == 1 and not headings.words(header[0]) & naming:
            return header + names
    return names


def written_pairs(
    value: Sequence[Sequence[str]] | str, known: Collection[str]
) -> list[tuple[str, str]]:
    """Return the (source, target) pairs in a list, or in text like `A>B,C>D`."""
    if isinstance(value, str):
        return [_pair(item) for item in _items(value)]
    pairs = [(str(source).strip(), str(target).strip()) for source, target in value]
    lists = listed_names(chain.from_iterable(pairs), known)
    return [edge for a, b in pairs for edge in product(lists.get(a, [a]), lists.get(b, [b]))]


def listed_names(fields: Iterable[str], known: Collection[str]) -> dict[str, list[str]]:
    """Return the names in each field that holds a list, such as all of a regulator's targets.

    A space or a slash may be part of a name, so it counts only between `known` names.
    """
    lists, known = {}, AnySpelling.of(known)
    for field in set(fields):
        if not re.search(r"[,;|/ \[]", field) or field in known:
            continue
        # Python and R quote the names in a list, and pySCENIC puts a weight beside each.
        quoted = re.findall(r"""['"]([^'"]+)['"]""", field) if re.match(r"c?[\[({]", field) else []
        names = quoted or re.findall(r"[^,;|\s][^,;|]*(?<! )", field)
        if names == [field] and sum(word in known for word in re.split(r"[\s/]+", field)) > 1:
            names = re.split(r"[\s/]+", field)
        if names != [field] and all(name in known or _NAME.fullmatch(name) for name in names):
            lists[field] = names
    if lists:
        notes.decide(f"Fields such as {min(lists)[:40]!r} were read as lists of names.")
    return lists


def arrow_pairs(table: Columns) -> list[tuple[str, str]]:
    """Return the edges of a file that writes them as `A>B`; none if it does not."""
    if not all(_ARROW.search(field) for column in table.values for field in column if field):
        return []
    return [_pair(field) for row in zip(*table.values, strict=True) for field in row if field]


def read_tiers(
    value: Sequence[Sequence[str]] | str, known: Collection[str] = ()
) -> list[list[str]]:
    """Read the tiers, earliest first, from lists, a file of gene and tier, or `A,B>C`."""
    if not isinstance(value, str):
        return [read_names(tier) for tier in value]
    if not (path := as_file(value, known)):
        return [_items(tier) for tier in _ARROW.split(value)]
    table = read_columns(path, known)
    numeric = [column for column in table.candidates() if all_numbers(table.values[column])]
    tier_columns = table.headed({"tier"}) or numeric
    if len(tier_columns) != 1 or len(table.values) < 2:
        raise NetdagError(
            f"{path} needs a column of genes and one of tier numbers. Head them `gene` and `tier`."
        )
    tiers: dict[str, list[str]] = {}
    lists = listed_names(table.values[column := _name_column(table, tier_columns[0])], known)
    for gene, tier in table.pairs(column, tier_columns[0]):
        tiers.setdefault(tier, []).extend(lists.get(gene, [gene]))
    return _in_order(tiers, path)


def _in_order(tiers: dict[str, list[str]], path: Path) -> list[list[str]]:
    """Sort tiers called 2 or `tier 2` by number. Words give no order but that of the file."""
    if all(map(is_number, tiers)):
        numbers = {tier: to_number(tier, "comma" if "," in tier else "point") for tier in tiers}
    elif any(map(is_number, tiers)):
        raise NetdagError(f"The tiers in {path} mix numbers and words ({some(tiers)}). Number all.")
    elif len({headings.stem(tier) for tier in tiers}) == 1:
        numbers = {tier: float(re.sub(r"\D", "", tier) or 0) for tier in tiers}
    else:
        notes.decide(f"The tiers in {path.name} are in order of appearance: {some(tiers, 12)}.")
        return list(tiers.values())
    return [
        [gene for tier, genes in tiers.items() if numbers[tier] == number for gene in genes]
        for number in sorted(set(numbers.values()))
    ]


def as_file(text: str, known: Collection[str]) -> Path | None:
    lone_path = "/" in text and not re.search("[,>]", text) and text not in known
    if not (names_a_file(text) or lone_path or _PATH_LIKE.search(text.strip())):
        return None
    path = Path(text).expanduser()
    require(path)
    return path


def _items(text: str) -> list[str]:
    return [item.strip() for item in re.split(r"[,\n]", text) if item.strip()]


def _pair(text: str) -> tuple[str, str]:
    ends = _ARROW.split(text)
    if len(ends) != 2 or not all(ends):
        raise NetdagError(f"{text!r} is neither a file nor an edge. Write edges as `A>B,C>D`.")
    return ends[0], ends[1]


def _is_running_text(table: Columns) -> bool:
    """Whether names follow one another along the lines, and do not stand in columns."""
    if len(table.lines) == 1:
        return True
    if table.known:
        ids = any(name.startswith("ENS") for values in table.values for name in values[:1])
        return not ids and len(table.values) > 1 and all(map(table.match, table.candidates()))
    return not all(table.values[-1]) and not any(map(all_numbers, table.values))


def _name_column(table: Columns, taken: int | None = None) -> int:
    columns = [column for column in table.candidates() if column != taken]
    matched = [column for column in columns if table.match(column)]
    textual = [column for column in columns if not all_numbers(table.values[column])]
    columns = matched or textual or [column for column in columns if table.can_name(column)]
    if not columns:
        raise NetdagError(f"{table.path} has no column of names. Add one, headed `gene`.")
    if len(columns) == 1:
        return columns[0]
    symbols = table.headed({"symbol", "genesymbol"})
    ids = [column for column in columns if table.values[column][0].startswith("ENS")]
    for preferred in (symbols, table.headed(headings.GENE_WORDS), ids):
        if choices := [column for column in preferred if column in columns]:
            return max(choices, key=table.match)
    raise NetdagError(
        f"{table.path} has several columns that could hold the names. Head the right one `gene`."
    )
