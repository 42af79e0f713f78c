"""Read the study's design from `obs`: the blocks (donors or clones), groups and reference group.

Doublets are left out. A cell without a call stays, but shares no block and is in no group.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from netdag.inputs.labels.calls import failed_calls
from netdag.inputs.labels.columns import CONTROL, Labels, folded, text_labels
from netdag.inputs.text.headings import stem
from netdag.settings.data import PrepareSettings
from netdag.util import notes
from netdag.util.arrays import Bools
from netdag.util.errors import some

_UNTREATED = re.compile(r"(?i)none|before|pre([ _.-]?treatment)?")
_STATUS_COLUMNS = {"assignment$": "status", r"(SNG\.)?BEST\.GUESS$": "DROPLET.TYPE"}
_FAILED = {"doublet": "doublet", "DBL": "doublet", "unassigned": "unassigned", "AMB": "ambiguous"}
_FIRST_IN_RUN = {"0", "donor0", "SNG-0", "clonotype1"}
"""Tools number donors and clones anew in each run, starting from these."""
_UNITS = {
    **{p + unit: 1e3**k for k, p in enumerate(["p", "n", "u", "m"]) for unit in ("m", "g")},
    **{"min": 1 / 60, "h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24, "w": 168, "week": 168},
    **{"s": 1 / 3600, "sec": 1 / 3600, "mo": 730, "month": 730, "yr": 8766, "year": 8766},
}
"""Doses and times, each in a unit of its own kind."""
_QUANTITY = re.compile(
    rf"((?:(?<![^\W_])-)?\d+(?:[.,]\d+)?(?:e-\d+)?)(?:[ _]?((?i:{'|'.join(_UNITS)}))s?(?![a-z]))?"
)


def unusable_cells(obs: pd.DataFrame, settings: PrepareSettings) -> Bools:
    """Mark the doublets, and in a screen the cells without a block, which have no replicate."""
    unusable = np.zeros(len(obs), dtype=bool)
    for name, groups in ((settings.blocks, False), (settings.group_by, True)):
        if name is not None:
            labels, doublets = _read_calls(obs, name, groups, settings)
            _warn(labels, doublets, name, "are doublets, and were left out")
            unusable |= labels.among(doublets)
    if settings.blocks is not None and settings.is_screen:
        blocks = as_blocks(obs, settings)
        unusable |= blocks.among(blocks.uncalled)
    return unusable


def as_blocks(obs: pd.DataFrame, settings: PrepareSettings) -> Labels:
    """Read `blocks`. Each cell without a call is a block of its own, which `uncalled` names.

    Where whole samples have one label, as from a sheet, each sample without a call is a block.
    """
    labels, _ = _read_calls(obs, name := settings.blocks, False, settings)
    for first in sorted(_FIRST_IN_RUN.intersection(labels.names)) if settings.samples else []:
        if obs["sample"][labels.among([first])].nunique() > 1 and not _whole_samples(obs, labels):
            notes.warn(
                f"{first!r} in {name!r} was taken for one donor or clone in all samples. If a tool "
                "numbered each sample separately, put the sample's name before the labels."
            )
    if not (is_uncalled := labels.among(labels.uncalled)).any():
        return labels
    samples = _whole_samples(obs, labels)
    if samples and not settings.samples:
        # A demultiplexing tool's calls are often called `sample` too.
        calls = _read_calls(obs, "sample", False, settings)[0]
        samples = None if calls.among(calls.uncalled).any() else samples
    if samples:
        outcome, own = "were taken as one block for each sample", samples.codes[is_uncalled]
        names, lone = [f"unknown ({sample})" for sample in samples.names], []
    else:
        outcome = "were taken to be independent of all others"
        own = obs.index[is_uncalled].argsort().argsort()
        names = lone = [f"unknown ({number})" for number in range(len(own))]
        if settings.is_screen:
            outcome = "were left out, since a screen's tests need each cell's replicate"
        elif settings.group_by is not None:
            outcome += ", and are in no group, since they are no replicates"
    _warn(labels, labels.uncalled, name, f"have no block. They {outcome}")
    codes = labels.codes.copy()
    codes[is_uncalled] = len(labels.names) + own
    return Labels(codes, labels.names + names, lone).of_cells(np.arange(len(obs)))


def as_groups(obs: pd.DataFrame, settings: PrepareSettings) -> Labels:
    """Read `group_by`, in the order of an ordered category, or else of the numbers in the labels.

    Cells without a block are in the group "", which is none.
    """
    labels, _ = _read_calls(obs, settings.group_by, True, settings)
    column = obs[settings.group_by]
    _warn(labels, labels.uncalled, column.name, "have no group, and are in no comparison")
    # Letter case counts between words, but not between Day 10 and day 2.
    is_series = len({stem(name.casefold()) for name in labels.names if name}) == 1
    order = sorted(labels.names, key=lambda name: _natural(name.casefold() if is_series else name))
    is_ordered = False
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        given = text_labels(column.cat.categories.to_series()).per_cell()
        # An alphabetical order of words is the default of R and pandas, and says nothing.
        if is_ordered := given != sorted(given):
            order = given
    names = pd.Index(order).union([*labels.names, ""], sort=False).unique()
    codes = names.get_indexer(labels.names)[labels.codes]
    if settings.blocks is not None:
        blocks = as_blocks(obs, settings)
        codes[blocks.among(blocks.uncalled)] = names.get_loc("")
    groups = Labels(codes, list(names), [*labels.uncalled, ""], is_ordered)
    return groups.of_cells(np.arange(len(obs)))


def default_reference(names: list[str], is_ordered: bool) -> str:
    """Choose the first of the user's own order, or else a label such as `control`, or the first."""
    usual = [*filter(CONTROL.fullmatch, names), *filter(_UNTREATED.fullmatch, names)]
    return names[0] if is_ordered or not usual else usual[0]


def group_called(given: str, names: list[str]) -> str | None:
    """Find the group that a setting names, even as 0.0 for 0, or in another letter case."""
    alike = [name for name in names if folded(name) == folded(given)]
    return given if given in names else alike[0] if len(alike) == 1 else None


def _whole_samples(obs: pd.DataFrame, labels: Labels) -> Labels | None:
    """Return the cells' samples, if each has one of the `labels` for all its cells."""
    if "sample" not in obs:
        return None
    samples = text_labels(obs["sample"])
    n_pairs = len(np.unique(samples.codes * len(labels.names) + labels.codes))
    return samples if n_pairs == len(samples.names) else None


def _read_calls(
    obs: pd.DataFrame, name: str | None, groups: bool, settings: PrepareSettings
) -> tuple[Labels, list[str]]:
    """Return the labels with their `uncalled`, and the labels of doublets."""
    labels = text_labels(_with_status(obs, str(name)))
    is_typed = bool(settings.samples and _whole_samples(obs, labels))
    sizes = dict(zip(labels.names, np.bincount(labels.codes).tolist(), strict=True))
    doublets, uncalled = failed_calls(sizes, str(name), groups, is_typed)
    return replace(labels, uncalled=sorted(uncalled)), sorted(doublets)


def _with_status(obs: pd.DataFrame, name: str) -> pd.Series:
    """souporcell and demuxlet name a likeliest donor even for a doublet, and say so beside it."""
    for calls, status in _STATUS_COLUMNS.items():
        if (beside := re.sub(calls, status, name)) != name and beside in obs:
            failed = obs[beside].astype(object).map(_FAILED)
            return failed.astype(object).where(failed.notna(), text_labels(obs[name]).per_cell())
    return obs[name]


def _warn(labels: Labels, names: list[str], column: object, outcome: str) -> None:
    if names:
        words = [f"labelled {some(filter(None, names), 8)}"] * any(names)
        which = " or ".join(words + ["without a label"] * ("" in names))
        notes.warn(f"{labels.among(names).sum():,} cells {which} in {column!r} {outcome}.")


def _natural(label: str) -> list[tuple[str, float]]:
    """Sort as a reader would: 2 before 10, day2 before day10, and 100nM before 1uM."""
    parts = _QUANTITY.split(
        re.sub("[µμ]", "u", re.sub(r"(?<=\d)(?<!\b0),(?=\d{3}(?!\d))", "", label))
    )
    sizes = [
        float(number.replace(",", ".")) * _UNITS.get((unit or "").casefold(), 1)
        for number, unit in zip(parts[1::3], parts[2::3], strict=True)
    ]
    return list(zip(parts[::3], [*sizes, -np.inf], strict=True))
