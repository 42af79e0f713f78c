"""Which cells carry a guide, from its UMIs."""

import numpy as np

from netdag.util.arrays import Floats

FEWEST_UMIS = 3
"""One or two can come from a chimeric read, however clean the sample."""
_LEAST_SPREAD = 0.3
"""Of logged counts. Without it a background of mostly zeros would make any count a call."""
_APART, _TIMES = 3.0, 5.0
"""Carriers must lie so many SDs above the stray counts, and have so many times as much. Otherwise
the tail of a guide that no cell has would pass for them."""


def least_umis(counts: Floats, n_cells: int) -> float:
    """The count from which a cell carries the guide, or infinity if none stands out.

    `counts` are those above 0. The logs of stray and of true counts are each taken as normal, and
    the cut is the one with the fewest errors (Kittler and Illingworth 1986).
    """
    if counts.max(initial=0) < FEWEST_UMIS:
        return np.inf
    values, numbers = np.unique(counts, return_counts=True)
    logs = np.log1p(values)
    above = [np.cumsum((numbers * logs**power)[::-1])[::-1] for power in range(3)]
    whole = [n_cells, numbers @ logs, numbers @ logs**2]
    below = [total - part for total, part in zip(whole, above, strict=True)]
    costs, means, spreads = np.zeros(len(values)), [], []
    for count, total, squares in (below, above):
        count = np.maximum(count, 1e-9)
        means.append(total / count)
        variance = squares / count - means[-1] ** 2
        spreads.append(np.sqrt(np.maximum(variance, _LEAST_SPREAD**2)))
        costs += count * (np.log(spreads[-1] * n_cells / count) + variance / spreads[-1] ** 2 / 2)
    is_clear = (values >= FEWEST_UMIS) & (means[1] - means[0] > _APART * spreads[0])
    is_clear &= means[1] - means[0] > np.log(_TIMES)
    return float(values[is_clear][costs[is_clear].argmin()]) if is_clear.any() else np.inf
