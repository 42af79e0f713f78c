"""What the Snakefile does around a run: keep other runs out, and say how it ended."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from netdag.jobs import history
from netdag.output.claim import claimed

_held = ExitStack()


def claim(folders: Iterable[Path]) -> None:
    """Hold the result folders until this process ends."""
    for folder in folders:
        _held.enter_context(claimed(folder))
        if history.is_foreign(folder):
            message = f"This working directory has no record of {folder}, so it is redone."
            print(f"netdag: {message}", file=sys.stderr)
        history.take_over(folder)


def errors_logged(folders: Iterable[Path], since: float) -> list[str]:
    """The messages with which jobs stopped. Those of cluster jobs reach no terminal otherwise."""
    logs = [log for folder in folders for log in sorted((folder / "logs").rglob("*.log"))]
    texts = [log.read_text(encoding="utf-8") for log in logs if log.stat().st_mtime >= since]
    errors = [f"\n{text}".partition("\nERROR: ")[2].strip() for text in texts]
    return list(dict.fromkeys(error for error in errors if error))
