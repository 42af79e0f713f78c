"""What the Snakefile does around a run: keep other runs out, and say how it ended."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from netdag.errors import NetdagError
from netdag.files import file_lock

_held = ExitStack()


def claim(folders: Iterable[Path]) -> None:
    """Lock result folders until this process ends.

    Snakemake's own lock outlives a killed run, and does not see a run started elsewhere.
    """
    for folder in folders:
        (folder / "work").mkdir(parents=True, exist_ok=True)
        try:
            _held.enter_context(file_lock(folder / "work" / "lock", wait=False))
        except TimeoutError:
            raise NetdagError(
                f"Another run is writing to {folder.resolve()}. Wait for it, or choose another "
                "name or results folder."
            ) from None


def errors_logged(folders: Iterable[Path], since: float) -> list[str]:
    """The messages with which jobs stopped. Those of cluster jobs reach no terminal otherwise."""
    logs = [log for folder in folders for log in sorted((folder / "logs").rglob("*.log"))]
    texts = [log.read_text(encoding="utf-8") for log in logs if log.stat().st_mtime >= since]
    errors = [f"\n{text}".partition("\nERROR: ")[2].strip() for text in texts]
    return list(dict.fromkeys(error for error in errors if error))
