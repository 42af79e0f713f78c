"""Redo what Snakemake would wrongly take for current.

Snakemake keeps each file's settings in `.snakemake` in its working directory. It does not see that
a file was since written from elsewhere, by `netdag.save` or by another netdag, nor that a file is
damaged, nor that one which no rule names is gone. The folder's receipts show all of these. A rule
has a stamp among its inputs, which is renewed while its part of the folder is stale.
"""

import hashlib
import os
import uuid
from functools import cache
from pathlib import Path

import netdag
from netdag.output.catalogue import REPORT, SUMMARY
from netdag.output.ledger import Ledger, Part
from netdag.util.files import written_whole

_STATE = Path(".snakemake", "netdag")
LEADS: dict[Part, str] = {"cache": "work/prepared.npz", "result": SUMMARY, "report": REPORT}
"""The file that each part has if it has any."""


def stamp(folder: Path, part: Part, renew: bool) -> str:
    """Jobs on a cluster read the Snakefile too, and must not `renew` anything."""
    path = _STATE / f"{hashlib.sha256(str(folder).encode()).hexdigest()[:16]}.{part}"
    if not path.exists():
        _STATE.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (1, 1))
    if renew and why_stale(folder, part):
        path.write_text(uuid.uuid4().hex)
    return str(path)


@cache
def why_stale(folder: Path, part: Part) -> str:
    """The reason, as this process first found it, or nothing if the part can stay."""
    ledger = Ledger(folder, author())
    receipts = ledger.receipts(part)
    if any(receipt.author != ledger.author for receipt in receipts.values()):
        return "was written from elsewhere, or by another version of netdag"
    if ledger.is_foreign(LEADS[part]):
        return f"has a {LEADS[part]} that netdag did not write"
    for name in receipts:
        # A missing cache file is one that Snakemake knows, and makes again when it is needed.
        if part == "cache" and ledger.is_changed(name):
            return f"has a damaged {name}"
        if part != "cache" and not (folder / name).exists():
            return f"lacks {name}"
    return ""


@cache
def author() -> str:
    """This working directory's history, and this netdag's code. Jobs find it by `job_author`."""
    code = hashlib.sha256()
    for source in sorted(Path(netdag.__file__).parent.rglob("*.py")):
        code.update(source.read_bytes())
    recorded = job_author()
    current = f"{recorded.partition(' ')[0] or uuid.uuid4().hex} {code.hexdigest()[:16]}"
    if current != recorded:
        with written_whole(_STATE / "author") as draft:
            draft.write_text(current)
    return current


def job_author() -> str:
    path = _STATE / "author"
    return path.read_text() if path.exists() else ""
