"""Notice a changed input file even when it is not newer.

Snakemake reruns a job for a newer input, and so misses a file that was swapped for an older one,
as `mv` and `cp -p` do. A job therefore records the size and time of the user's files that it read,
and its rule has a parameter that changes when they no longer match.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from netdag.util.files import written_whole


def current(files: Iterable[str], record: Path) -> str:
    """The parameter. It starts empty, since another rule may still have to make the files."""
    if not record.is_file():
        return ""
    state, revision = json.loads(record.read_text())
    return revision if state == (now := _state(files)) else now


def remember(files: Iterable[str], revision: str, record: Path) -> None:
    with written_whole(record) as draft:
        draft.write_text(json.dumps([_state(files), revision]))


def _state(files: Iterable[str]) -> str:
    stats = [Path(file).stat() for file in files if Path(file).exists()]
    return hashlib.sha256(str([(s.st_size, s.st_mtime_ns) for s in stats]).encode()).hexdigest()
