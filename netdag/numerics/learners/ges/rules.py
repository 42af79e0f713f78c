"""The score and the limits that all moves of a search share."""

from typing import NamedTuple

import numpy as np

from netdag.numerics.learners.problem import Problem
from netdag.util.arrays import Bools, Floats

# Smaller changes of the cost are rounding noise.
LEAST_GAIN = 1e-6


class Rules(NamedTuple):
    """`sources[j, i]` allows the edge i → j, and `required[i, j]` demands it.

    The scans mark in `cut_short` the nodes that had more parent sets than they tried. In
    `losses[j, i]` they keep the factor by which j's variance grows without its parent i, and on the
    diagonal the number of parents.
    """

    correlation: Floats
    n_samples: int
    edge_cost: float
    sources: Bools
    required: Bools
    max_parents: int
    cut_short: Bools
    losses: Floats
    turning: bool = False


def rules_for(problem: Problem, penalty: float, max_parents: int) -> Rules:
    return Rules(
        problem.correlation,
        problem.n_samples,
        problem.edge_cost(penalty),
        np.ascontiguousarray(problem.prior.allowed.T),
        problem.prior.required,
        problem.parent_limit(max_parents),
        np.zeros(problem.n_genes, dtype=bool),
        np.zeros((problem.n_genes,) * 2),
    )
