"""Find the sources, targets and weights among the columns of an edge list."""

import re

from netdag.steps.read import headings
from netdag.steps.read.columns import Columns
from netdag.steps.read.numbers import MISSING, all_numbers
from netdag.util import notes
from netdag.util.errors import NetdagError


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Some of these are genes too, so they do not help to tell a header from data.
SOURCES = headings.SOURCE_WORDS | _words("src regulatory predictor upstream")
TARGETS = headings.TARGET_WORDS | _words("dst tg tgt regulated response downstream")
SIGNED = _words(
    "weight edgeweight coef coefficient beta effect mor rho r cor corr correlation pcor"
)
SCORES = _words("score importance confidence probability likelihood strength odd logit")
SMALL_IS_BEST = _words("p pval pvalue padj q qval qvalue fdr rank")
_NO_WEIGHTS = _words("id pmid pubmed entrez reference year start end distance dist lag index")
SIGNS = {
    **dict.fromkeys(_words("+ activation activates activating activator positive up"), 1.0),
    **dict.fromkeys(_words("- repression represses repressing repressor negative down"), -1.0),
    **dict.fromkeys(_words("inhibition inhibits inhibiting inhibitor"), -1.0),
}
TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_INTERACTIONS = _words("pp pd -> > → + - activates inhibits represses regulates")


def edge_columns(table: Columns) -> tuple[int, int]:
    """The columns of the sources and of the targets."""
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
    """As in Gene2, Gene1."""
    return first != second and re.sub(r"(?<=\D)2$", "1", first) == second


def weight_column(table: Columns, ends: tuple[int, int], any_numbers: bool) -> int | None:
    """The column that says how strong an edge is. With `any_numbers`, a p-value will do."""
    others = [column for column in table.candidates() if column not in ends]
    if not table.header:
        # Further along, numbers may as well be those of publications.
        others = others if any_numbers else others[:1]
    elif not table.header[0]:
        others = [column for column in others if column]
    small, unfit = table.headed(SMALL_IS_BEST), table.headed(_NO_WEIGHTS)
    plain = [column for column in others if column not in small + unfit]
    headed = [column for column in plain if column in table.headed(SIGNED | SCORES)]
    flags = [column for column in plain if _holds_truths(table, column)]
    last = [column for column in small + others if column in others] if any_numbers else []
    for column in dict.fromkeys(headed + plain + last):
        if all_numbers(table.values[column]):
            return column
    return flags[0] if len(others) == len(flags) == 1 else None


def _holds_truths(table: Columns, column: int) -> bool:
    """Whether it says which rows are edges, and not, like `directed`, something about them."""
    about_edges = _words("edge is true truth label gold standard exist present interaction value")
    if table.header and not headings.words(table.header[column]) <= about_edges:
        return False
    return {field.casefold() for field in set(table.values[column])} <= TRUTHS.keys()


def sign_column(table: Columns, ends: tuple[int, int]) -> int | None:
    """The column that tells activation from repression, in words or as + and -."""
    for column in table.candidates():
        if column in ends or column in table.headed({"strand"}):
            continue
        kinds = set(table.values[column]) - MISSING
        if kinds and sum(kind.casefold() in SIGNS for kind in kinds) >= len(kinds) / 2:
            return column
    return None
