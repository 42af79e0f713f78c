"""Let jobs start when Python is installed in a folder such as `My Documents`."""

import hashlib
import shlex
import sys
from contextlib import suppress
from pathlib import Path


def avoid_spaces() -> None:
    """Snakemake puts `sys.executable` into shell commands without quotes.

    A path that needs them is replaced by one through a link in the working directory.
    """
    executable = Path(sys.executable)
    if shlex.quote(sys.executable) == sys.executable or not executable.is_relative_to(sys.prefix):
        return
    link = Path(".snakemake", f"python-{hashlib.sha256(sys.prefix.encode()).hexdigest()[:12]}")
    link.parent.mkdir(exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(sys.prefix)
    sys.executable = str(link / executable.relative_to(sys.prefix))
