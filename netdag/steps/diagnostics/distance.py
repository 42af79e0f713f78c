"""How the correlation between two cells falls with their distance along a graph."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from netdag.util.arrays import Floats, Ints

MOST_STEPS = 15
_STARTS, _PAIRS = 600, 2500
"""So many cells, and pairs at each step, give a correlation to about 0.01."""
_MOST_LINKS = 3_000_000
"""A graph that is no map reaches all its cells in a few steps, so the search stops at this many."""


def correlation_by_distance(
    values_of: Callable[[Ints], tuple[Floats, Floats]],
    links: sparse.csr_array,
    coordinates: Floats | None,
    random: np.random.Generator,
) -> dict[str, Any]:
    """The mean over genes of the correlation between cells 1, 2, ... links apart (a correlogram).

    `values_of` gives some cells' centred genes, `before` and `after` de-correlation. With
    positions, `distances` has the median distance of the pairs at each step.
    """
    found: dict[str, list[float]] = {"before": [], "after": [], "distances": []}
    for pairs in _pairs_by_step(links, random):
        for name, values in zip(("before", "after"), values_of(pairs.ravel()), strict=True):
            first, second = np.split(values, 2)
            variances = np.maximum(np.mean(values**2, axis=0), 1e-12)
            found[name].append(np.mean(np.mean(first * second, axis=0) / variances))
        if coordinates is not None:
            lengths = np.linalg.norm(np.subtract(*coordinates[pairs]), axis=1)
            found["distances"].append(np.median(lengths))
    return found


def _pairs_by_step(links: sparse.csr_array, random: np.random.Generator) -> Iterator[Ints]:
    """2 x pairs for each step, by a breadth-first search from some cells at once."""
    links, degrees = links.astype(bool), np.diff(links.indptr)
    starts = random.permutation(np.flatnonzero(degrees))[:_STARTS]
    ring = sparse.eye_array(len(degrees), dtype=bool, format="csr")[starts]
    inner = ring
    for step in range(MOST_STEPS):
        if step and degrees[ring.indices].sum() > _MOST_LINKS:
            return
        inner, ring = ring, (ring @ links) > (ring + inner)
        if step and ring.nnz < len(starts):
            return
        rows, cells = ring.nonzero()
        drawn = random.choice(len(rows), min(len(rows), _PAIRS), replace=False)
        yield np.array([starts[rows[drawn]], cells[drawn]])
