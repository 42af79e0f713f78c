"""Fisher's information on the edges and variances of a `NoisyFit`, and on edges that it lacks.

It only sets the size of steps and proposes moves, which the cost then judges. So single precision,
at twice the speed, will do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from netdag.numerics.graphs.paths import Edges
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel

TRACE = 1e-6
"""Distant genes share next to nothing, and products of such numbers are slow. This lifts them."""


@dataclass(frozen=True)
class Information:
    """The parameters are the `edges`, then ln Ω. `prior` adds to their own information.

    All entries are made of `genes` = SM⁻¹S, `crossed` = SM⁻¹Aᵀ and `innovations` = AM⁻¹Aᵀ.
    """

    edges: Edges
    noise_variance: Floats
    genes: Floats
    crossed: Floats
    innovations: Floats
    n_samples: int
    prior: Floats

    def solve(self, slopes: Floats) -> Floats:
        halfway = blas.strsv(self.root, slopes, lower=True)
        return blas.strsv(self.root, halfway, lower=True, trans=True).astype(float)

    def of_each_edge(self) -> Floats:
        """On the edge i → j, if all else is known (p x p)."""
        alone = np.outer(np.diag(self.genes), np.diag(self.innovations)) + self.crossed**2
        return self.n_samples * alone

    def among(self, some: Edges, others: Edges) -> np.ndarray:
        between = np.empty((len(some.tails), len(others.tails)), np.float32)
        self._fill(between, some, others)
        return between

    def with_parameters(self, others: Edges) -> np.ndarray:
        """Some edges x the parameters."""
        shared = np.empty((len(others.tails), len(self.prior)), np.float32)
        self._fill_shared(shared, others)
        return shared + TRACE

    @cached_property
    def root(self) -> np.ndarray:
        """Cholesky's factor, in the lower triangle."""
        n_edges, variance = len(self.edges.tails), self.noise_variance
        whole = np.zeros((len(self.prior),) * 2, np.float32)
        self._fill_shared(whole[:n_edges], self.edges)
        among_variances = np.outer(variance, variance) * self.innovations**2
        whole[n_edges:, n_edges:] = self.n_samples * among_variances / 2
        whole += TRACE
        diagonal = np.diag(whole).copy()
        # Rounding can leave the matrix indefinite where the data hardly tell two edges apart.
        for damping in (1e-4, 1e-2, 1):
            np.fill_diagonal(whole, diagonal * (1 + damping) + self.prior)
            root, failed = lapack.spotrf(whole.T, lower=True)
            if not failed:
                return root
        return np.diag(np.sqrt(np.diag(whole)))

    def _fill_shared(self, shared: np.ndarray, others: Edges) -> None:
        self._fill(shared, others, self.edges)
        np.multiply(
            self.crossed[others.tails] * (self.n_samples * self.noise_variance),
            self.innovations[others.heads],
            out=shared[:, len(self.edges.tails) :],
        )

    def _fill(self, between: np.ndarray, some: Edges, others: Edges) -> None:
        parts = np.array([self.genes, self.innovations, self.crossed, self.crossed.T])
        _between_edges(between, parts, self.n_samples, *some, *others)


@kernel
def _between_edges(
    between: np.ndarray,
    parts: Floats,
    n_samples: int,
    tails: Ints,
    heads: Ints,
    other_tails: Ints,
    other_heads: Ints,
) -> None:
    for edge in range(len(tails)):
        genes, innovations = parts[0, tails[edge]], parts[1, heads[edge]]
        from_tail, to_head, row = parts[2, tails[edge]], parts[3, heads[edge]], between[edge]
        for other in range(len(other_tails)):
            tail, head = np.uint64(other_tails[other]), np.uint64(other_heads[other])
            per_cell = genes[tail] * innovations[head] + to_head[tail] * from_tail[head]
            row[other] = n_samples * per_cell
