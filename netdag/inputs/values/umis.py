"""Decide whether the values are UMI counts, and recover the counts behind normalised values.

Within a cell, normalised counts are whole multiples of one unit.
"""

import numpy as np
from scipy import sparse

from netdag.inputs.values.scale import Scale
from netdag.settings.data import PrepareSettings
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError

_LEAST_SHARE_OF_ONES = 0.25
"""Where a gene is often not counted, a molecule count is mostly 1. A read count is not, since each
molecule that is caught gives many reads."""
_MOST_WHERE_SEEN = 20
"""Stray reads can supply the ones, but the mean of such a gene's other cells still tells. In nine
UMI sets its median was 1 to 5, and in two sets of reads 90 and 700."""

EXACT_SHARE = 0.95
"""Of the cells, for a matrix to count as made from whole counts."""

_MOST_IN_SMALLEST = 6
"""In a small panel of genes, a cell's smallest count need not be 1."""
_LARGEST_JUDGED = 40
_SLACK = 0.004
"""Relative to the count. It allows for logs that were rounded to three decimals."""


def wants_counts(settings: PrepareSettings) -> bool:
    return (
        settings.count_model != "log" and settings.impute == "none" and settings.values != "as-is"
    )


def why_not_counts(sample: sparse.csr_array, scale: Scale, units: Floats | None = None) -> str:
    """Say why the values give no UMI counts, or "" if they do. `units` are those of all cells."""
    if not scale.gives_counts:
        return f"the data hold {scale}"
    sample = scale.to_counts(sample)
    own_units = count_units(sample)
    exact = np.isfinite(own_units)
    if not exact.any() or np.isfinite(own_units if units is None else units).mean() < EXACT_SHARE:
        return "the values are not whole counts, nor made from them by scaling each cell"
    counts = as_counts(sample[np.flatnonzero(exact)], own_units[exact])
    detected, ones = (counts > 0).sum(axis=0), (counts == 1).sum(axis=0)
    patchy = (detected >= 3) & (detected <= 0.7 * counts.shape[0])
    # In reads most genes are patchy. A few may be so because a sample lacked them.
    if patchy.sum() < max(5, 0.15 * np.count_nonzero(detected >= 3)):
        return ""
    share_of_ones, where_seen = (
        np.median(sums[patchy] / detected[patchy]) for sums in (ones, counts.sum(axis=0))
    )
    return READS if share_of_ones < _LEAST_SHARE_OF_ONES or where_seen > _MOST_WHERE_SEEN else ""


READS = "the counts look like reads and not molecules (UMIs), with large values beside many zeros"


def takes_counts(obstacle: str, recovered: bool, settings: PrepareSettings) -> bool:
    """Choose the route, and say so. `recovered` counts were stored normalised or logged."""
    if settings.count_model == "log":
        return False
    if not wants_counts(settings):
        obstacle = "they are imputed" if settings.impute != "none" else "`values` is `as-is`"
    if obstacle and settings.count_model == "auto":
        notes.decide(f"The values were analysed without a model of counting noise: {obstacle}.")
        return False
    if obstacle == READS:
        notes.warn(f"`count_model: latent` may take too little for noise, since {obstacle}.")
    elif obstacle:
        raise NetdagError(
            f"`count_model: latent` needs UMI counts, but {obstacle}. Name a `layer` of counts, or "
            "set `count_model: log`."
        )
    origin = "were recovered from the stored values, and " if recovered else ""
    notes.decide(
        f"UMI counts {origin}were taken as noisy measurements of true expression. "
        "`count_model: log` would analyse their logs as they are."
    )
    return True


def count_units(chunk: sparse.csr_array) -> Floats:
    """Return each cell's value of one count: the largest unit that fits, or NaN if none does."""
    units = np.ones(chunk.shape[0])
    if np.array_equal(chunk.data, np.rint(chunk.data)):
        return units
    units[np.diff(chunk.indptr) > 0] = np.nan
    for smallest_count in range(1, _MOST_IN_SMALLEST + 1):
        if not len(cells := np.flatnonzero(np.isnan(units))):
            break
        rows = chunk[cells]
        smallest = np.minimum.reduceat(np.abs(rows.data).astype(float), rows.indptr[:-1])
        guess = _sharpened(rows, smallest / smallest_count)
        units[cells] = np.where(_fits(rows, guess), guess, np.nan)
    return np.where(np.isnan(units) & _fits(chunk, np.ones(len(units))), 1, units)


def settled(units: Floats) -> Floats:
    """Where most cells hold plain counts, so does one whose counts all happen to be even."""
    if np.mean(np.abs(units - 1) < _SLACK) < 0.5:
        return units
    return np.where(np.abs(units - np.rint(units)) < _SLACK * units, 1, units)


def as_counts(chunk: sparse.csr_array, units: Floats) -> sparse.csr_array:
    counts = np.rint(chunk.data if (units == 1).all() else _multiples(chunk, units))
    return sparse.csr_array((counts, chunk.indices, chunk.indptr), shape=chunk.shape)


def _multiples(chunk: sparse.csr_array, units: Floats) -> Floats:
    return chunk.data / np.repeat(units, np.diff(chunk.indptr))


def _by_cell(chunk: sparse.csr_array, values: np.ndarray) -> Floats:
    return sparse.csr_array((values.astype(float), chunk.indices, chunk.indptr), chunk.shape).sum(1)


def _sharpened(chunk: sparse.csr_array, units: Floats) -> Floats:
    """Several values tell the unit better than the smallest, which may be coarsely rounded."""
    counts = np.rint(_multiples(chunk, units))
    small = counts <= _LARGEST_JUDGED
    return _by_cell(chunk, chunk.data * small) / _by_cell(chunk, counts * small)


def _fits(chunk: sparse.csr_array, units: Floats) -> np.ndarray:
    multiples = _multiples(chunk, units)
    counts = np.rint(multiples)
    judged = counts <= _LARGEST_JUDGED
    misfits = judged & (np.abs(multiples - counts) > _SLACK * counts)
    is_empty = np.diff(chunk.indptr) == 0
    return (_by_cell(chunk, misfits) == 0) & ((_by_cell(chunk, judged) > 0) | is_empty)
