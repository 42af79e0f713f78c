"""Choose the matrix to read, among X, raw and the layers."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from netdag.inputs.matrices.chunks import select_genes
from netdag.inputs.names.gene_names import gene_names
from netdag.inputs.names.matching import GeneFinder
from netdag.inputs.source import Layer, Source
from netdag.inputs.values.scale import (
    COUNTS,
    SAMPLE_CELLS,
    Scale,
    Strays,
    blank_cells,
    find_strays,
    scale_of,
    without_non_finite,
)
from netdag.inputs.values.umis import wants_counts, why_not_counts
from netdag.settings.data import PrepareSettings
from netdag.util import notes
from netdag.util.arrays import Ints
from netdag.util.errors import NetdagError, nearest, some

_NOT_EXPRESSION = re.compile(
    r"(?i).*(unspliced|ambiguous|nascent|spanning|intron|velocity).*|M[su]|fit_.*"
)
"""What tools for RNA velocity store beside the expression."""
_N_DISQUALIFYING = 5
"""A layer with one of the first drawbacks in `_drawbacks` is unfit for the run."""


@dataclass(frozen=True)
class Glimpse:
    """A glimpse holds a layer, its first cells that are not empty, and the scale they suggest.

    `rows` are the places of those cells. Where there are `strays`, the scale is that of the rest.
    """

    name: str
    layer: Layer
    sample: sparse.csr_array
    scale: Scale
    rows: Ints
    strays: Strays | None


def glimpse(source: Source, name: str) -> Glimpse:
    layer = source.layers[name]
    sample = sparse.csr_array((0, len(layer.var)))
    rows, start = np.empty(0, dtype=np.int64), 0
    for chunk in map(without_non_finite, layer.chunks()):
        filled = np.flatnonzero(np.diff(chunk.indptr))[: SAMPLE_CELLS - sample.shape[0]]
        sample = sparse.vstack([sample, chunk[filled]], format="csr")
        rows, start = np.r_[rows, start + filled], start + chunk.shape[0]
        if sample.shape[0] == SAMPLE_CELLS:
            break
    strays = find_strays(sample)
    return Glimpse(name, layer, sample, strays.bulk if strays else scale_of(sample), rows, strays)


def without_strays(chosen: Glimpse, cells: list[str], values: str, listed: list[str]) -> Glimpse:
    """Set aside what does not fit the bulk, unless the settings ask for it."""
    if not (strays := chosen.strays):
        return chosen
    unchanged = replace(chosen, scale=scale_of(chosen.sample), strays=None)
    if values in ("counts", "as-is"):
        return unchanged
    with notes.collect(quiet=True):
        finder = GeneFinder(gene_names(chosen.layer.var))
    rows = chosen.rows[strays.cells]
    names = some([*np.array(finder.names.shown)[strays.genes], *(cells[row] for row in rows)])
    problem = f"{chosen.name!r} holds {strays.bulk}, but the values of {names} do not fit that"
    if any(strays.genes[finder.candidates(name)].any() for name in listed):
        notes.warn(f"{problem}. They were kept, since the settings list them.")
        return unchanged
    notes.warn(f"{problem}. They were taken for annotation, not expression, and left out.")
    layer = blank_cells(select_genes(chosen.layer, ~strays.genes), rows)
    sample = chosen.sample[np.flatnonzero(~strays.cells)][:, np.flatnonzero(~strays.genes)]
    filled = np.flatnonzero(np.diff(sample.indptr))
    rows = chosen.rows[~strays.cells][filled]
    return Glimpse(chosen.name, layer, sample[filled], chosen.scale, rows, None)


def choose_layer(source: Source, settings: PrepareSettings, listed: list[str]) -> Glimpse:
    """Choose the layer that `layer` names, or else the best for the run and the listed genes."""
    if not source.layers:
        raise NetdagError("The data hold no expression matrix: no X, no raw and no layer.")
    if settings.layer is not None:
        if settings.layer not in source.layers:
            raise NetdagError(
                f"`layer` is {settings.layer!r}, but the data have no such layer. "
                + nearest(settings.layer, source.layers)
            )
        return glimpse(source, settings.layer)
    if settings.values == "as-is" and "X" in source.layers:
        return glimpse(source, "X")

    glimpses = [glimpse(source, name) for name in source.layers]
    if len(glimpses) == 1:
        return glimpses[0]
    drawbacks = {each.name: _drawbacks(each, settings, listed) for each in glimpses}
    best, *tied = (each for each in glimpses if drawbacks[each.name] == min(drawbacks.values()))
    others = [each.name for each in tied if not _same_values(each.sample, best.sample)]
    if others and (best.scale.kind != "scaled" or settings.values == "as-is"):
        raise NetdagError(
            f"The layers {some([best.name, *others])} all hold {best.scale}, but not the same "
            "ones. Choose one with `layer`."
        )
    if wants_counts(settings) and why_not_counts(best.sample, best.scale):
        best = _raw_counts(glimpses, drawbacks, drawbacks[best.name]) or best
    rest = "; ".join(f"{each.name!r} holds {each.scale}" for each in glimpses if each is not best)
    notes.decide(f"Expression was read from {best.name!r} ({rest}). Set `layer` to use another.")
    if _NOT_EXPRESSION.fullmatch(best.name):
        notes.warn(
            f"No layer but {best.name!r} holds counts or logs, and by its name it is not the "
            "cells' expression. Give data with the total or spliced counts, or set `layer`."
        )
    return best


def _raw_counts(
    glimpses: list[Glimpse], drawbacks: dict[str, tuple[int, ...]], least: tuple[int, ...]
) -> Glimpse | None:
    """Return the one layer of UMI counts that serves the run as well, if there is just one."""
    found = [
        each
        for each in glimpses
        if drawbacks[each.name][:_N_DISQUALIFYING] <= least[:_N_DISQUALIFYING]
        and not why_not_counts(each.sample, each.scale)
    ]
    found = [each for each in found if "count" in each.name.lower()] or found
    return (
        found[0] if found and all(_same_values(o.sample, found[0].sample) for o in found) else None
    )


def _drawbacks(option: Glimpse, settings: PrepareSettings, listed: list[str]) -> tuple[int, ...]:
    """List the drawbacks of a layer, the most serious first."""
    kind = option.scale.kind
    with notes.collect(quiet=True):
        finder = GeneFinder(gene_names(option.layer.var))
    needs_counts = settings.impute != "none" or settings.preset == "paper"
    return (
        option.sample.nnz == 0,
        kind == "scaled",
        bool(_NOT_EXPRESSION.fullmatch(option.name)),
        settings.values in ("counts", "log") and kind != settings.values,
        sum(not finder.candidates(name) for name in listed),
        needs_counts and kind != "counts",
        # Values that were scaled without centring pass for logs, but show no base.
        not option.scale.gives_counts,
        option.name != "X",
        kind != "log",
        -len(option.layer.var),
        kind == "counts" and bool(np.any(option.sample.data % 1)),
        option.name != "raw",
    )


def _same_values(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.nnz == second.nnz and np.allclose(first.data, second.data)


def settle_scale(seen: Scale, layer_name: str, values: str) -> Scale:
    """Decide how to read a layer, given what its values look like and what `values` says."""
    if values == "as-is":
        return Scale("as-is")
    if values == "log":
        return seen if seen.kind == "log" else Scale("log")
    if seen.kind == "scaled":
        raise NetdagError(
            f"{layer_name!r} holds scaled or negative values, which are neither counts nor "
            "ordinary logs. Give data with counts or logs (and name them with `layer`), or set "
            "`values: as-is` to use these values unchanged."
        )
    return COUNTS if values == "counts" else seen
