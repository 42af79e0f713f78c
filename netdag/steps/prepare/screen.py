"""From a column of labels to the perturbations of a screen."""

from collections import Counter

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.settings.data import PrepareSettings
from netdag.steps.prepare import guides
from netdag.steps.prepare.gene_names import GeneNames
from netdag.steps.prepare.matching import GeneFinder
from netdag.steps.prepare.prepared import Screen
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError, nearest, some

FEWEST_CELLS = 5


def read_screen(obs: pd.DataFrame, names: GeneNames, settings: PrepareSettings) -> Screen | None:
    """The perturbations of all cells, in the file's order."""
    if settings.perturbation is None:
        return None
    column = obs[settings.perturbation].astype(object)
    codes, labels = pd.factorize(column.where(column.notna(), "").map(str), sort=True)
    targets = _read_labels(list(labels), names, settings.control)
    sizes: Counter[str] = Counter()
    for found, n_cells in zip(targets, np.bincount(codes), strict=True):
        sizes.update(dict.fromkeys(found or [], n_cells))
    rare = sorted(name for name in sizes if sizes[name] < FEWEST_CELLS)
    if not (kept := sorted(set(sizes).difference(rare))):
        raise NetdagError(
            f"`perturbation` names the column {settings.perturbation!r}, but none of its labels "
            f"({some(labels)}) is a perturbation of {FEWEST_CELLS} or more cells. Name the column "
            "of perturbed genes, and check `control`."
        )
    if rare:
        notes.warn(
            f"Perturbations of fewer than {FEWEST_CELLS} cells were not analysed, and those cells "
            f"count as unassigned: {some(rare)}."
        )
    place = {name: number for number, name in enumerate(kept)}
    by_label = sparse.lil_array((len(labels), len(kept)))
    for row, found in enumerate(targets):
        by_label[row, [place[name] for name in found or [] if name in place]] = 1
    unassigned = np.array([found is None or not place.keys() >= set(found) for found in targets])
    screen = Screen(kept, by_label.tocsr()[codes], unassigned[codes])
    _describe(screen, set(names.shown))
    return screen


def _read_labels(
    labels: list[str], names: GeneNames, control: list[str] | None
) -> list[list[str] | None]:
    """Each label's targets: none for a control, and None for a cell without an assignment."""
    finder, met = GeneFinder(names), set[str]()

    def gene_called(name: str) -> str | None:
        columns = finder.candidates(name)
        return names.shown[columns[0]] if columns else None

    def is_control(name: str) -> bool:
        if control is None:
            return guides.is_usual_control(name) and name not in names.known
        forms = {name.casefold(), guides.without_number(name).casefold()}
        met.update(found := [given for given in control if given.casefold() in forms])
        return bool(found)

    targets = [
        None
        if guides.is_unassigned(label) and not is_control(label)
        else guides.targets_in(label, is_control, gene_called)
        for label in labels
    ]
    for given in control or []:
        if given not in met:
            raise NetdagError(
                f"`control` names {given!r}, which no cell has. {nearest(given, labels)}"
            )
    pairs = list(zip(labels, targets, strict=True))
    if controls := [label for label, found in pairs if found == []]:
        notes.decide(f"Cells labelled {some(controls)} are the controls. `control` names others.")
    if read := [
        f"{label} → {' and '.join(found)}" for label, found in pairs if found and found != [label]
    ]:
        notes.decide(f"{len(read):,} labels were read as guides or as several genes: {some(read)}.")
    return targets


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


def separable(screen: Screen, basis: Floats) -> Screen:
    """Without the perturbations that are too rare in these cells, or that covariates mimic."""
    sizes = screen.members.sum(axis=0)
    explained = ((screen.members.T @ basis) ** 2).sum(axis=1)
    usable = (sizes >= FEWEST_CELLS) & (explained < (1 - 1e-6) * sizes)
    if not usable.all():
        notes.warn(
            "These perturbations were left out, since they have too few cells or coincide with the "
            f"covariates: {some(np.array(screen.names)[~usable])}."
        )
    return screen.among(np.flatnonzero(usable))
