"""Find the perturbations of a screen's cells, from their labels or their guides' UMIs."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy import sparse

from netdag.inputs.guides import patterns as guides
from netdag.inputs.guides.counts import call_guides
from netdag.inputs.guides.design import Guides, Screen
from netdag.inputs.guides.table import read_guide_targets, targets_by_table
from netdag.inputs.labels.columns import text_labels, warn_of_lookalikes
from netdag.inputs.names.gene_names import GeneNames
from netdag.inputs.names.matching import GeneFinder
from netdag.inputs.source import Source
from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.precision import level_members
from netdag.settings.data import PrepareSettings
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError, nearest, some

FEWEST_CELLS = 5
"""A mean of fewer counts is too far from normal for its test."""


def read_screen(source: Source, names: GeneNames, settings: PrepareSettings) -> Screen | None:
    """Return the perturbations of all cells, in the file's order."""
    if not settings.is_screen:
        if "CRISPR" in source.modalities:
            notes.decide("The data hold guides. `guide_counts: auto` analyses them as a screen.")
        return None
    if settings.perturbation is None:
        origin = "The guides were called from their UMIs"
        labels, ids, calls = call_guides(source, settings.guide_counts or "auto")
    else:
        origin = f"`perturbation` names the column {settings.perturbation!r}"
        column = text_labels(source.obs[settings.perturbation])
        labels, ids, calls = column.names, column.names, level_members(column.codes)
    targets = _read_labels(labels, ids, names, settings)
    named = sorted({name for found in targets for name in found or []})
    warn_of_lookalikes(named, "the screen")
    place = {name: number for number, name in enumerate(named)}
    by_label = sparse.lil_array((len(labels), len(named)))
    for row, found in enumerate(targets):
        by_label[row, [place[name] for name in found or []]] = 1
    members = sparse.csr_array(calls @ by_label.tocsr() > 0, dtype=float)
    is_rare = members.sum(axis=0) < FEWEST_CELLS
    rare = [name for name in named if is_rare[place[name]]]
    if is_rare.all():
        raise NetdagError(
            f"{origin}, but none of its labels ({some(labels)}) is a perturbation of "
            f"{FEWEST_CELLS} or more cells. Name the column of perturbed genes, and check "
            "`control`."
        )
    if rare:
        notes.warn(
            f"Perturbations of fewer than {FEWEST_CELLS} cells were not analysed, and those cells "
            f"count as unassigned: {some(rare)}."
        )
    # As in Cell Ranger, a guide that is ignored leaves a cell its other targets, but no control.
    is_ignored = calls @ np.array([found is None for found in targets]) > 0
    unassigned = (members @ is_rare > 0) | (calls.sum(axis=1) == 0)
    unassigned |= is_ignored & (members.sum(axis=1) == 0)
    # A label of several targets is no one guide.
    own = {at: found for at, found in enumerate(targets) if found is not None and len(found) < 2}
    single = Guides(
        [labels[at] for at in own], ["".join(found) for found in own.values()], calls[:, list(own)]
    )
    meanings = ("unassigned" if own is None else " and ".join(own) or "control" for own in targets)
    readings = list(
        map(list, zip(labels, meanings, calls.sum(axis=0).astype(int).tolist(), strict=True))
    )
    screen = Screen(named, members, unassigned, single, readings=readings).among(
        np.flatnonzero(~is_rare)
    )
    _describe(screen, set(names.shown))
    return screen


def _read_labels(
    labels: list[str], ids: list[str], names: GeneNames, settings: PrepareSettings
) -> list[list[str] | None]:
    """Return each label's targets: none for a control, and None for an unassigned cell."""
    finder, met, control = GeneFinder(names), set[str](), settings.control
    known = names.known

    @cache
    def gene_called(name: str) -> str | None:
        columns = finder.candidates(name)
        return names.shown[columns[0]] if columns else None

    def is_control(name: str) -> bool:
        if control is None:
            return guides.is_usual_control(name) and name not in known
        met.update(found := [given for given in control if guides.is_named_control(name, given)])
        return bool(found)

    assigned = [label for label in labels if is_control(label) or not guides.is_unassigned(label)]
    if settings.guide_targets is None:
        pattern = guides.Pattern(assigned, is_control, gene_called)
        read = {label: pattern.targets(label) for label in assigned}
        if whole := pattern.kept_whole:
            notes.warn(
                f"{len(whole):,} labels fit no pattern, so each is a perturbation of its own: "
                f"{some(whole)}. If they name genes, say which in `guide_targets`."
            )
    else:
        table = read_guide_targets(
            settings.guide_targets, settings.encoding, is_control, gene_called
        )
        # Only a feature's id is unique, so it overrules the name.
        table = table | {
            one: table[own] for one, own in zip(labels, ids, strict=True) if own in table
        }
        every = {one: targets_by_table(table, is_control, gene_called, one) for one in assigned}
        read = {label: found for label, found in every.items() if found is not None}
    for given in control or []:
        if given not in met:
            raise NetdagError(
                f"`control` names {given!r}, which no cell has. {nearest(given, labels)}"
            )
    if controls := [label for label, found in read.items() if not found]:
        notes.decide(f"Cells labelled {some(controls)} are the controls. `control` names others.")
    if cut := [
        f"{one} → {' and '.join(own)}" for one, own in read.items() if own not in ([], [one])
    ]:
        notes.decide(f"{len(cut):,} labels were read as guides or as several genes: {some(cut)}.")
    return _joined([read.get(label) for label in labels])


def _joined(targets: list[list[str] | None]) -> list[list[str] | None]:
    """Targets that only ever come together cannot be told apart, and become one."""
    rows, together = defaultdict(list), defaultdict(list)
    for row, found in enumerate(targets):
        for name in found or []:
            rows[name].append(row)
    for name, own in rows.items():
        together[tuple(own)].append(name)
    joint = {name: "+".join(names) for names in together.values() for name in names}
    if sets := [names for names in together.values() if len(names) > 1]:
        notes.warn(f"Targets that never come apart were kept as one: {some(map('+'.join, sets))}.")
    return [found and sorted({joint[name] for name in found}) for found in targets]


def _describe(screen: Screen, measured: set[str]) -> None:
    absent = [name for name in screen.names if name not in measured]
    notes.decide(
        f"The screen has {len(screen.names):,} perturbations. "
        + (
            f"The data do not measure the genes of {len(absent):,}, whose effects on others still "
            f"count: {some(absent)}."
            if absent
            else "The data measure all of their genes."
        )
    )
    if screen.unassigned.any():
        notes.decide(
            f"{screen.unassigned.sum():,} cells have no usable assignment. They inform the edges "
            "between genes, and are no controls."
        )
    if screen.lacks_controls:
        notes.warn(
            "No control cells were found, so effects are measured against the median "
            "perturbation. If there are controls, name their label in `control`."
        )


def separable(screen: Screen, design: Floats, terms: list[str]) -> Screen:
    """Drop the perturbations that are too rare in these cells, or that the design confounds.

    Those have a part in some sum of perturbations that the covariates, named by `terms`, can mimic.
    """
    is_rare = screen.members.sum(axis=0) < FEWEST_CELLS
    members, basis = screen.members[:, np.flatnonzero(~is_rare)], column_space(design)
    roots, on_basis = np.sqrt(members.sum(axis=0)), members.T @ basis
    # Without controls, the effects' common level is fixed by convention.
    left = (members.T @ members).toarray() - on_basis @ on_basis.T + screen.lacks_controls
    sizes, sums = np.linalg.eigh(left / np.outer(roots, roots))
    is_mimicked = np.linalg.norm(sums := sums[:, sizes < 1e-8], axis=1) > 1e-5
    names = np.array(screen.names)
    if is_rare.any():
        notes.warn(f"Perturbations with too few cells were left out: {some(names[is_rare])}.")
    if is_mimicked.any():
        slopes = np.linalg.lstsq(design, members @ (sums / roots[:, None]))[0][: len(terms)]
        columns = sorted(set(np.array(terms)[np.abs(slopes).max(axis=1) > 1e-7]) - {""})
        cause = f"the covariates {some(columns)}" if columns else "each other"
        notes.warn(
            f"These perturbations were left out: {some(names[~is_rare][is_mimicked])}. With these "
            f"cells and controls they coincide with {cause}."
        )
    return screen.among(np.flatnonzero(~is_rare)[~is_mimicked])
