"""Decide whether the values are UMI counts, which the latent model can take as such."""

import numpy as np
from scipy import sparse

from netdag.inputs.values.scale import Scale
from netdag.inputs.values.units import EXACT_SHARE, as_counts, count_units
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


def wants_counts(settings: PrepareSettings) -> bool:
    return (
        settings.count_model != "log" and settings.impute == "none" and settings.values != "as-is"
    )


def why_not_counts(sample: sparse.csr_array, scale: Scale, units: Floats | None = None) -> str:
    """Nothing if the values give whole UMI counts. `units` are those of all cells, if known."""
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
