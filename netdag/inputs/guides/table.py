"""Read a table from guide to target, such as Cell Ranger's feature reference."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from netdag.inputs.guides.patterns import is_unassigned, is_usual_control, split_label
from netdag.inputs.text.table import read_table
from netdag.util import notes
from netdag.util.errors import NetdagError, nearest, some

_GUIDE = re.compile(r"(?i)((guide|s?grna|feature|protospacer)s?[ _.]?)?(id|name)?")
_TARGETS = (
    r"target[ _.]?gene[ _.]?(name|symbol)",
    r"((guide|s?grna)[ _.]?)?target([ _.]?(gene|name))?",
    r"gene([ _.]?(name|symbol))?|symbol|perturbation",
    r"(target[ _.]?)?gene[ _.]?id",
)
"""Headings, the best first."""


def read_guide_targets(
    given: str | dict[str, str],
    encoding: str | None,
    is_control: Callable[[str], bool] = is_usual_control,
    gene_called: Callable[[str], str | None] = lambda name: None,
) -> dict[str, str]:
    """Return each guide's target, under its id and under any name that tells the target.

    As in Cell Ranger, `target_gene_id` overrules the target's name where it marks a control, or
    says `Ignore` or `None`. It also finds a gene that the data know by another symbol.
    """
    if isinstance(given, dict):
        return given
    table = read_table(path := Path(given).expanduser(), encoding)
    header, rows = table.head[0].fields, table.head[1:]
    found = [
        at for one in _TARGETS for at, name in enumerate(header) if re.fullmatch(one, name, re.I)
    ]
    if found:
        named = [at for at, name in enumerate(header) if name and _GUIDE.fullmatch(name)]
        guides = sorted(named, key=lambda at: header[at][-2:].lower() != "id") or [
            int(found[0] == 0)
        ]
    elif len(header) == 2:
        found, guides, rows = [1], [0], table.head
        notes.decide(f"{path.name} has no known header, so it was read as guide, then target.")
    if len(header) < 2 or not found:
        raise NetdagError(
            f"`guide_targets` needs a column of guides and one of targets, but {path} has "
            f"{some(header)}. Call them `guide` and `target`."
        )
    gene_id = found[-1] if header[found[-1]][-2:].lower() == "id" else found[0]
    targets: dict[str, str] = {}
    by_name: dict[str, set[str]] = {}
    n_names = Counter(mark for mark, _ in {(row[gene_id], row[found[0]]) for _, row in rows})
    for line, fields in rows:
        name, mark = fields[found[0]], fields[gene_id]
        is_reserved = mark.casefold() in ("ignore", "none") or is_control(mark)
        is_symbol = re.fullmatch(r"[A-Za-z\d.-]+", name) and not is_unassigned(name)
        is_renamed = (
            is_symbol and n_names[mark] == 1 and gene_called(mark) and not gene_called(name)
        )
        overrules = (is_reserved or is_renamed) and not is_control(name)
        target = mark if overrules or not name else name
        key, *others = [fields[at] for at in guides if fields[at]] or [""]
        if key and target and targets.setdefault(key, target) != target:
            raise table.error(
                line,
                f"the guide {key!r} already has the target {targets[key]!r}. For several "
                "targets, write `A+B` in one row.",
            )
        for other in others if target else []:
            by_name.setdefault(other, set()).add(target)
    return {name: min(own) for name, own in by_name.items() if len(own) == 1} | targets


def targets_by_table(
    table: dict[str, str],
    is_control: Callable[[str], bool],
    gene_called: Callable[[str], str | None],
    label: str,
) -> list[str] | None:
    """Return a label's targets: none for a control, and None if its guides are to be ignored."""
    found, is_ignored = set(), False
    for guide in [label] if label in table else split_label(label):
        if guide not in table and not is_control(guide):
            raise NetdagError(
                f"`guide_targets` lacks the guide {guide!r}, or gives that name to guides of "
                f"several targets. {nearest(guide, table)}"
            )
        given = table.get(guide, guide)
        if is_unassigned(given) and not is_control(given):
            # Many libraries leave the target of a control empty.
            is_ignored |= given.casefold() == "ignore" or not is_control(guide)
            continue
        parts = split_label(given)
        is_list = all(gene_called(one) or re.match(r"[A-Za-z]\w", one) for one in parts)
        is_whole = gene_called(given) or len(parts) < 2 or not is_list
        for target in [given] if is_whole else parts:
            if not is_control(target):
                gene = re.sub(r"(?i)[_ .-](tss|promoter)$", "", target)
                found.add(gene_called(target) or gene_called(gene) or target)
    return None if is_ignored and not found else sorted(found)
