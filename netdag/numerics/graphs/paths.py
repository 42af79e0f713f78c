"""Products with A = (I - B)⁻¹, whose entry [i, j] sums the paths from i to j.

Each takes one pass over the edges of the DAG, and no inverse.
"""

from typing import NamedTuple

import numpy as np

from netdag.numerics.graphs.order import topological_order
from netdag.util.arrays import Bools, Floats, Graph, Ints
from netdag.util.compiled import kernel


class Edges(NamedTuple):
    """The edges into a gene come before those that leave it."""

    tails: Ints
    heads: Ints

    @classmethod
    def of(cls, dag: Graph) -> "Edges":
        order = topological_order(dag)
        places, tails = np.nonzero(dag.T[order])
        return cls(np.ascontiguousarray(tails), order[places])

    def down(self, weights: Floats, matrix: Floats) -> Floats:
        """Aᵀ times the matrix."""
        return _carried(np.array(matrix, order="C"), self.tails, self.heads, weights.copy())

    def up(self, weights: Floats, matrix: Floats) -> Floats:
        """A times the matrix."""
        return Edges(self.heads[::-1].copy(), self.tails[::-1].copy()).down(weights[::-1], matrix)


def reaches(dag: Graph) -> Bools:
    """Whether a path, perhaps of no steps, leads from i to j."""
    edges = Edges.of(dag)
    return edges.up(np.ones(len(edges.tails)), np.eye(len(dag))) > 0


@kernel
def _carried(rows: Floats, sources: Ints, targets: Ints, weights: Floats) -> Floats:
    for edge in range(len(weights)):
        source, target, weight = rows[sources[edge]], rows[targets[edge]], weights[edge]
        for column in range(len(source)):
            target[column] += weight * source[column]
    return rows
