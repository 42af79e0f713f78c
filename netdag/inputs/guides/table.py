"""A table from guide to target, such as Cell Ranger's feature reference."""

import re
from pathlib import Path

from netdag.inputs.text.table import read_table
from netdag.util import notes
from netdag.util.errors import NetdagError, some

_GUIDE = re.compile(r"(?i)((guide|s?grna|feature|protospacer)s?[ _.]?)?(id|name)?")
_TARGETS = (
    r"target[ _.]?gene[ _.]?(name|symbol)",
    r"((guide|s?grna)[ _.]?)?target([ _.]?(gene|name))?",
    r"gene([ _.]?(name|symbol))?|symbol|perturbation",
    r"(target[ _.]?)?gene[ _.]?id",
)
"""Headings, the best first."""


def read_guide_targets(given: str | dict[str, str], encoding: str | None) -> dict[str, str]:
    """Each guide's target, under each of the guide's names."""
    if isinstance(given, dict):
        return given
    table = read_table(path := Path(given).expanduser(), encoding)
    header, rows = table.head[0].fields, table.head[1:]
    found = [
        at for one in _TARGETS for at, name in enumerate(header) if re.fullmatch(one, name, re.I)
    ]
    if found:
        named = [at for at, name in enumerate(header) if name and _GUIDE.fullmatch(name)]
        target, guides = found[0], named or [int(found[0] == 0)]
    elif len(header) == 2:
        target, guides, rows = 1, [0], table.head
        notes.decide(f"{path.name} has no known header, so it was read as guide, then target.")
    if len(header) < 2 or not (found or len(header) == 2):
        raise NetdagError(
            f"`guide_targets` needs a column of guides and one of targets, but {path} has "
            f"{some(header)}. Call them `guide` and `target`."
        )
    targets: dict[str, str] = {}
    for line, fields in rows:
        for guide in (fields[at] for at in guides if fields[at] and fields[target]):
            if targets.setdefault(guide, fields[target]) != fields[target]:
                raise table.error(
                    line,
                    f"the guide {guide!r} already has the target {targets[guide]!r}. For several "
                    "targets, write `A+B` in one row.",
                )
    return targets
