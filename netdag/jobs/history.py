"""Redo a result folder whose history this Snakemake does not know.

Snakemake keeps each file's settings in `.snakemake` in its working directory. Run from elsewhere,
or after that folder was deleted, it would take old results for current whatever their settings.
So a result folder records which `.snakemake` wrote to it last.
"""

import hashlib
import os
import shutil
import uuid
from pathlib import Path

_STATE = Path(".snakemake", "netdag")


def stamp(folder: Path) -> str:
    """An input of the first rule. It is renewed while the folder has another's history."""
    path = _STATE / hashlib.sha256(str(folder).encode()).hexdigest()[:16]
    if is_foreign(folder):
        path.write_text(uuid.uuid4().hex)
    elif not path.exists():
        _STATE.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (1, 1))
    return str(path)


def is_foreign(folder: Path) -> bool:
    writer = _writer(folder)
    return writer.exists() and writer.read_text() != _identity()


def take_over(folder: Path) -> None:
    """Call this with the folder locked."""
    if is_foreign(folder):
        shutil.rmtree(folder / "work", ignore_errors=True)
    _writer(folder).write_text(_identity())


def _writer(folder: Path) -> Path:
    return folder / ".netdag" / "writer"


def _identity() -> str:
    path = _STATE / "identity"
    if not path.exists():
        _STATE.mkdir(parents=True, exist_ok=True)
        path.write_text(uuid.uuid4().hex)
    return path.read_text()
