"""Cells at random positions in a square, where each gene has a spatial pattern of its own."""

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import KDTree

from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError, nearest

PATTERNS = ("fields", "domains", "layers", "none")
SHARES = 0.1, 0.7
"""The least and the greatest share of a gene's variance that its pattern holds."""
RANGES = 2.0, 12.0
"""The distances, in cells, at which a field's correlation has fallen to 1 / e."""
N_DOMAINS, N_LAYERS = 12, 6


def add_patterns(values: Floats, pattern: str, random: np.random.Generator) -> Floats:
    """Mix a pattern into each column of unit variance, and return the cells' positions.

    The patterns are drawn independently, so any correlation between two of them is chance.
    """
    if pattern not in PATTERNS:
        raise NetdagError(f"`tissue` cannot be {pattern!r}. {nearest(pattern, PATTERNS)}")
    side = np.sqrt(len(values))
    positions = random.uniform(0, side, (len(values), 2))
    if pattern == "none":
        return positions
    if pattern == "domains":
        regions = KDTree(random.uniform(0, side, (N_DOMAINS, 2))).query(positions)[1]
    else:
        depths = positions[:, 1] / side + 0.05 * np.sin(2 * np.pi * positions[:, 0] / side)
        regions = np.digitize(depths, np.linspace(0, 1, N_LAYERS + 1)[1:-1])
    for column in values.T:
        own = (
            _field(positions, random)
            if pattern == "fields"
            else random.normal(size=N_DOMAINS)[regions]
        )
        share = random.uniform(*SHARES)
        column[:] = np.sqrt(1 - share) * column + np.sqrt(share) * (own - own.mean()) / max(
            own.std(), 1e-12
        )
    return positions


def _field(positions: Floats, random: np.random.Generator) -> Floats:
    """White noise on a grid, under a Gaussian blur. A margin keeps opposite edges apart."""
    reach = np.exp(random.uniform(*np.log(RANGES)))
    size = fft.next_fast_len(int(positions.max() + 3 * reach))
    waves = fft.rfft2(random.normal(size=(size, size)))
    grid = fft.irfft2(ndimage.fourier_gaussian(waves, reach / 2, size), (size, size))
    return ndimage.map_coordinates(grid, positions.T, order=1)
