"""Progress bars for long loops."""

import sys
from collections.abc import Iterable
from functools import cache
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar on standard error once the loop has taken more than a few seconds."""
    return tqdm(items, desc=f"netdag: {label}", total=total, delay=5, mininterval=5, leave=False)


@cache
def announce(message: str) -> None:
    """Say once on standard error what is taking time. It is no part of the result."""
    print(f"netdag: {message}", file=sys.stderr, flush=True)
