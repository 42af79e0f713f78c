"""Names for the array types that the numerical code passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Graph = NDArray[np.int8]
"""A p x p array A: A[i, j] = 1 alone means i → j, and both entries 1 mean i - j."""


def among(square: np.ndarray, places: Ints) -> np.ndarray:
    """Some rows and the same columns, several times faster than by `np.ix_`."""
    return square.take(places, axis=0).take(places, axis=1)
