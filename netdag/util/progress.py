"""Progress bars for long loops."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar on standard error once the loop has taken more than a few seconds."""
    return tqdm(items, desc=f"netdag: {label}", total=total, delay=5, mininterval=5, leave=False)
