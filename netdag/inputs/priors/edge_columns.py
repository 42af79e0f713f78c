"""Find the sources, targets and weights among the columns of an edge list."""

import re
from dataclasses import replace

from netdag.inputs.text import headings
from netdag.inputs.text.columns import Columns
from netdag.inputs.text.headings import vocabulary
from netdag.inputs.text.numbers import MISSING, TRUTHS, all_numbers, is_number
from netdag.util import notes
from netdag.util.errors import NetdagError

# Some of these are genes too, so they do not help to tell a header from data.
SOURCES = headings.SOURCE_WORDS | vocabulary("src regulatory predictor upstream")
TARGETS = headings.TARGET_WORDS | vocabulary("dst tg tgt regulated response downstream")
SIGNED = vocabulary(
    "weight edgeweight coef coefficient beta effect mor rho r cor corr correlation pcor"
)
SCORES = vocabulary("score importance confidence probability likelihood strength odd logit")
SMALL_IS_BEST = vocabulary("p pval pvalue padj q qval qvalue fdr rank")
_NO_WEIGHTS = vocabulary("id pmid pubmed entrez reference year start end distance dist lag index")
SIGNS = {
    **dict.fromkeys(vocabulary("+ activation activates activating activator positive up"), 1.0),
    **dict.fromkeys(vocabulary("- repression represses repressing repressor negative down"), -1.0),
    **dict.fromkeys(vocabulary("inhibition inhibits inhibiting inhibitor"), -1.0),
}
_ABOUT_EDGES = vocabulary("edge is true truth label exist present interaction value")
_INTERACTIONS = vocabulary("pp pd -> > → + - activates inhibits represses regulates")


def edge_rows(table: Columns) -> Columns:
    """Give each edge a row, where a line lists several targets, as in Cytoscape's SIF."""
    if len(table.values) < 3:
        return table
    endings = map(str.lower, table.path.suffixes)
    is_sif = not table.header and (".sif" in endings or set(table.values[1]) <= {"", "pp", "pd"})
    # In an adjacency list, names follow the source, under one heading at most.
    is_list = sum(map(bool, table.header)) in (0, 2) and all(
        table.match(at) > sum(map(bool, table.values[at])) / 2 for at in range(3)
    )
    is_list &= not all(table.values[-1]) and not (table.header and table.header[-1])
    start = 2 if is_sif else 1
    if not (is_sif or is_list) or any(map(all_numbers, table.values[3:])):
        return table
    rows = [
        (line, *fields[:start], target)
        for line, *fields in zip(table.lines, *table.values, strict=True)
        for target in filter(None, fields[start:])
    ]
    lines, *values = map(list, zip(*rows, strict=True))
    return replace(table, header=list(filter(None, table.header)), values=values, lines=lines)


def edge_columns(table: Columns) -> tuple[int, int]:
    """Return the columns of the sources and of the targets."""
    # Cytoscape's SIF puts the kind of interaction between the two names.
    usable = [column for column in table.candidates() if table.can_name(column)]
    named = [column for column in usable if not set(table.values[column]) <= _INTERACTIONS]
    if table.header[:1] == [""] and sum(not all_numbers(values) for values in table.values[1:]) > 1:
        named = [column for column in named if column]
    matches = {column: table.match(column) for column in usable}
    matched = [column for column in usable if matches[column]]
    columns = matched if len(matched) > 1 else named
    if len(columns) < 2:
        raise NetdagError(f"{table.path} needs two columns of names, `source` and `target`.")
    sources, targets = ([c for c in table.headed(end) if c in usable] for end in (SOURCES, TARGETS))

    def best(headed: list[int], other: list[int]) -> int:
        free = [column for column in headed if column not in other]
        if free:
            return max(free, key=matches.__getitem__)
        return next(column for column in columns if column not in other)

    source = best(sources, targets[:1])
    target = best(targets, [source])
    if table.header and _numbered_backwards(table.header[source], table.header[target]):
        source, target = target, source
    if len(table.values) > 2 or source > target:
        notes.decide(
            f"The edges in {table.path.name} were read from {table.describe(source)} to "
            f"{table.describe(target)}."
        )
    return source, target


def _numbered_backwards(first: str, second: str) -> bool:
    """Whether the headings are numbered in reverse, as in Gene2, Gene1."""
    return first != second and re.sub(r"(?<=\D)2$", "1", first) == second


def weight_column(table: Columns, ends: tuple[int, int], any_numbers: bool) -> int | None:
    """Return the column that says how strong an edge is. With `any_numbers`, a p-value will do."""
    others = [column for column in table.candidates() if column not in ends]
    if not table.header:
        # Further along, numbers may as well be those of publications.
        others = others if any_numbers else others[:1]
    elif not table.header[0]:
        others = [column for column in others if column]
    small, unfit = table.headed(SMALL_IS_BEST), table.headed(_NO_WEIGHTS)
    plain = [column for column in others if column not in small + unfit]
    headed = [column for column in plain if column in table.headed(SIGNED | SCORES)]
    last = [column for column in small + others if column in others] if any_numbers else []
    for column in dict.fromkeys(headed + plain + last):
        if all_numbers(table.values[column]):
            return column
    for column in headed:
        if any(map(is_number, set(table.values[column]))):
            notes.warn(
                f"There are words among the numbers in {table.describe(column)} of "
                f"{table.path.name}, so it was not used. Leave unknown values empty."
            )
    return None


def truth_column(table: Columns, ends: tuple[int, int]) -> int | None:
    """Find the column that says which rows are edges. One such as `directed` does not."""
    for column in sorted(set(table.candidates()) - set(ends)):
        if table.header:
            words = headings.words(table.header[column])
            if not words or not words <= _ABOUT_EDGES:
                continue
        elif len(table.values) > 3:
            return None
        if {field.casefold() for field in set(table.values[column])} <= {*TRUTHS, "0", "1"}:
            return column
    return None


def sign_column(table: Columns, ends: tuple[int, int]) -> int | None:
    """Return the column that tells activation from repression, in words or as + and -."""
    for column in table.candidates():
        if column in ends or column in table.headed({"strand"}):
            continue
        kinds = set(table.values[column]) - MISSING
        if kinds and sum(kind.casefold() in SIGNS for kind in kinds) >= len(kinds) / 2:
            return column
    return None
