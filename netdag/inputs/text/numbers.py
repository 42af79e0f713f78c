"""Read numbers as they are written in different countries and programs."""

import re
from collections.abc import Iterable, Sequence

from netdag.util.errors import NetdagError

MISSING = frozenset(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None"])
TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}'’ \xa0\u202f]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+−]?(?:(?:{digits})(?:[eE][-+−]?\d+)?|[Ii]nf(?:inity)?)")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("−", "-", ",'’ \xa0\u202f"),
    "comma": str.maketrans("−,", "-.", ".'’ \xa0\u202f"),
}


def is_number(field: str) -> bool:
    """Whether the field is a number with either decimal mark."""
    return bool(_GRAMMARS["point"].fullmatch(field) or _GRAMMARS["comma"].fullmatch(field))


def all_numbers(fields: Iterable[str]) -> bool:
    """Whether there is a number among the fields, and the others are numbers or missing."""
    present = set(fields) - MISSING
    return bool(present) and all(map(is_number, present))


def to_number(field: str, mark: str) -> float:
    """Read a field whose decimal `mark` is "point" or "comma". A missing one is NaN."""
    if field in MISSING:
        return float("nan")
    if not _GRAMMARS[mark].fullmatch(field):
        raise ValueError(field)
    return float(field.translate(_TO_PYTHON[mark]))


def to_weights(
    fields: Sequence[str], delimiter: str, origin: object, mark: str = "auto"
) -> list[float]:
    """Read the weights of edges, which may be yes or no, and are not grouped in thousands."""
    numbers = [field for field in dict.fromkeys(fields) if field.casefold() not in TRUTHS]
    if mark == "auto":
        has_comma = any("," in field for field in numbers)
        mark = decimal_mark(numbers, delimiter, origin) if has_comma else "point"
    try:
        values = {field: to_number(field, mark) for field in numbers}
    except ValueError as error:
        raise NetdagError(
            f"{origin} mixes decimal points and commas, as in {error.args[0]!r}. Use one."
        ) from None
    return [values[field] if field in values else TRUTHS[field.casefold()] for field in fields]


def decimal_mark(fields: Iterable[str], delimiter: str, origin: object) -> str:
    """Tell the decimal mark from the first field that can be read in one way only."""
    doubtful = None
    for field in fields:
        if "." in field or "," in field:
            marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(field)]
            if len(marks) == 1:
                return marks[0]
            # Programs that separate fields with commas write decimal points.
            if marks and ("," in field or delimiter != ","):
                doubtful = doubtful or field
    if doubtful:
        raise NetdagError(
            f"In {origin}, {doubtful!r} may be a decimal fraction or a number in the thousands, "
            "and no other value tells. Set `decimal` to `point` or `comma`, the decimal mark."
        )
    return "point"
