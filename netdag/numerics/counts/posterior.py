"""What one count says of a gene's true expression.

The count is Poisson with mean exp(η + σz), and z is standard normal.
"""

import numpy as np

from netdag.util.arrays import Floats
from netdag.util.compiled import kernel

_NODES, _WEIGHTS = (one[10:].copy() for one in np.polynomial.hermite_e.hermegauss(21))
_WEIGHTS[0] /= 2  # The node at 0 is its own pair.
_STEP = 0.1
"""Of the table, in natural logs. The tests hold its interpolation against direct integration."""
_LOWEST, _HIGHEST = -30.0, 10.0
_TABLED_COUNTS = 48


@kernel
def posterior_cumulants(counts: Floats, log_means: Floats, spread: float) -> Floats:
    """The mean, variance and next two cumulants of z given each count (4 x cells).

    Most cells have one of a few counts, so those are interpolated in η from a table that is filled
    as it is needed.
    """
    n_places = round((_HIGHEST - _LOWEST) / _STEP) + 1
    table = np.empty((_TABLED_COUNTS, n_places, 4))
    filled = np.zeros((_TABLED_COUNTS, n_places), np.bool_)
    cumulants, own = np.empty((4, len(counts))), np.empty(4)
    for cell in range(len(counts)):
        position = (log_means[cell] - _LOWEST) * (1 / _STEP)
        count, place = np.uint64(counts[cell]), np.uint64(max(position, 0.0))
        if count < _TABLED_COUNTS and count == counts[cell] and 0 <= position < n_places - 1:
            above, share = place + np.uint64(1), position - place
            if not (filled[count, place] and filled[count, above]):
                for near in place, above:
                    if not filled[count, near]:
                        _integrate(counts[cell], _LOWEST + near * _STEP, spread, table[count, near])
                        filled[count, near] = True
            for order in range(4):
                below = table[count, place, order]
                cumulants[order, cell] = below + share * (table[count, above, order] - below)
        else:
            _integrate(counts[cell], log_means[cell], spread, own)
            for order in range(4):
                cumulants[order, cell] = own[order]
    return cumulants


@kernel
def _integrate(count: float, log_mean: float, spread: float, cumulants: Floats) -> None:
    """Gauss-Hermite quadrature around the posterior's mode."""
    # The slope of the log-posterior is concave, so Newton's steps fall to the mode from above.
    mode = max(0.0, (np.log(count + 1e-300) - log_mean) / spread)
    rate = np.exp(log_mean + spread * mode)
    for _ in range(100):
        step = (spread * (count - rate) - mode) / (1 + spread * spread * rate)
        mode += step
        rate = np.exp(log_mean + spread * mode)
        if abs(step) < 1e-6:
            break
    width = 1 / np.sqrt(1 + spread * spread * rate)
    total = first = second = third = fourth = 0.0
    # The nodes come in pairs ±x, which share one exponential.
    for node in range(len(_NODES)):
        shift = width * _NODES[node]
        growth = np.exp(spread * shift)
        level, tilt = _NODES[node] ** 2 / 2 + rate - shift**2 / 2, (count * spread - mode) * shift
        above = _WEIGHTS[node] * np.exp(level + tilt - rate * growth)
        below = _WEIGHTS[node] * np.exp(level - tilt - rate / growth)
        total += above + below
        first += (above - below) * shift
        second += (above + below) * shift**2
        third += (above - below) * shift**3
        fourth += (above + below) * shift**4
    mean, second, third, fourth = first / total, second / total, third / total, fourth / total
    variance = second - mean**2
    cumulants[0], cumulants[1] = mode + mean, variance
    cumulants[2] = third - 3 * mean * second + 2 * mean**3
    cumulants[3] = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4 - 3 * variance**2
