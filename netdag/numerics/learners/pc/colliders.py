"""The unshielded colliders of a skeleton."""

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.pc.separations import NEVER, Separations
from netdag.util.arrays import Bools, Floats, Ints


def find_colliders(skeleton: Bools, separations: Separations, prior: Prior) -> Ints:
    """Rows (i, k, j) with i → k ← j, clearest first. The prior allows each of them.

    A triple is a collider if its ends are separated, and no smallest set that separates them
    holds its middle. Ends that the prior keeps apart are tested like any others.
    """
    triples = _unshielded_triples(skeleton, prior.allowed & ~prior.required.T)
    one, middle, other = triples.T
    forbidden = np.zeros_like(skeleton)
    forbidden[one, other] = ~(prior.allowed[one, other] | prior.allowed[other, one])
    if forbidden.any():
        separations.search(forbidden | forbidden.T)
    sizes = separations.size[one, other]
    collides = sizes != NEVER
    for near, far in ((one, other), (other, one)):
        groups: dict[tuple[int, int, int], list[int]] = {}
        for row in np.flatnonzero(collides & (sizes > 0)).tolist():
            groups.setdefault((int(middle[row]), int(near[row]), int(sizes[row])), []).append(row)
        for (member, gene, size), rows in groups.items():
            collides[rows] = ~separations.separable_with(member, gene, far[rows], size)
    colliders = triples[collides]
    clarity = _dependence_through_middle(separations.correlation, colliders)
    return colliders[np.argsort(-clarity.round(9), kind="stable")]


def _unshielded_triples(skeleton: Bools, may_point: Bools) -> Ints:
    triples = []
    for middle, row in enumerate(skeleton & may_point.T):
        ends = np.flatnonzero(row)
        one, other = np.nonzero(~skeleton[ends[:, None], ends] & (ends[:, None] < ends))
        triples.append(np.stack([ends[one], np.full_like(one, middle), ends[other]], axis=1))
    return np.concatenate(triples)


def _dependence_through_middle(correlation: Floats, triples: Ints) -> Floats:
    """How much more the ends correlate once the middle is known: a collider's signature."""
    one, middle, other = triples.T
    left, right = correlation[one, middle], correlation[other, middle]
    across, unit = correlation[one, other], correlation[middle, middle]
    partial = (across - left * right) / np.sqrt((unit - left**2) * (unit - right**2))
    return np.abs(partial) - np.abs(across)
