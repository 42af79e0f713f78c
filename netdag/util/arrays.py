"""The array types that the numerical code passes around, and two ways to pick from them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Graph = NDArray[np.int8]
"""A p x p array A: A[i, j] = 1 alone means i → j, and both entries 1 mean i - j."""


def among(square: np.ndarray, places: Ints) -> np.ndarray:
    """Some rows and the same columns."""
    return square.take(places, axis=0).take(places, axis=1)


def largest(values: Floats, count: int | None) -> Ints:
    """The places of so many values, largest first. Equal ones keep their order."""
    least = np.partition(values, -count)[-count] if count and count < len(values) else -np.inf
    best = np.flatnonzero(~(values < least))
    return best[np.argsort(-values[best], kind="stable")[:count]]
