"""Numbers, names and lists as a reader expects them."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup, escape

_LEARNERS = {"ges": "GES", "pc": "PC", "ccdr": "CCDr", "dagma": "DAGMA", "bcd": "BCD"}


@dataclass(frozen=True)
class Answer:
    """A question, its answer in a few words, the grounds for it, and what it does not show."""

    question: str
    verdict: str
    grounds: str
    limit: str = ""


def learner(name: str) -> str:
    return _LEARNERS.get(name, name)


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def count(amount: int, noun: str) -> str:
    """Such as "1 edge" or "1,200 edges"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def listing(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def p_value(value: float) -> str:
    """A computed p-value of 0 only means that it is too small for a float."""
    return f"{value:.2g}" if value >= 1e-300 else "< 1e-300"


def setting(value: Any) -> str:
    """A setting's value as a config file would have it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def with_code(sentence: str) -> Markup:
    """Escape a sentence, and set what it has in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(sentence))))
