"""Writing files safely when jobs can be killed, disks fill up, and processes share a folder."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from netdag.util import notes


def names_a_file(value: object) -> bool:
    """Whether a setting's value is the path of a file, and not a list or comma-separated names."""
    # Path.is_file fails on text that is too long for a file's name.
    return isinstance(value, str) and os.path.isfile(os.path.expanduser(value))  # noqa: PTH111, PTH113


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a draft's path, which becomes `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def file_lock(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold a lock that the system frees if the process dies. Without `wait`, raise TimeoutError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not check_locks(path.parent):
        yield
        return
    with _lock_on(path.resolve()).acquire(blocking=wait):
        yield


def check_locks(folder: Path) -> bool:
    """Whether files in the folder can be locked; warns if not.

    filelock would turn to marker files instead, and wait for ever on one that is left over.
    """
    with suppress(ImportError, OSError), TemporaryFile(dir=folder) as probe:
        import fcntl

        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            notes.warn(f"The file system of {folder} has no locks, so netdag goes on without.")
            return False
    return True


@cache
def _lock_on(path: Path) -> Any:
    """One object per path, since only that is re-entrant."""
    from filelock import FileLock

    return FileLock(path)


def file_names(labels: Iterable[str]) -> dict[str, str]:
    """A plain file name for each label, distinct even where letter case is ignored."""
    names: dict[str, str] = {}
    for label in labels:
        letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
        name = stem = re.sub(r"[^\w+-]+", "_", letters).strip("_").lstrip("-")[:80] or "group"
        taken = {other.casefold() for other in names.values()}
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        names[label] = name
    return names
