"""Fisher's information on the edges and variances of a `NoisyFit`, and on edges that it lacks.

It only sets the size of steps and proposes moves, which the cost then judges. So single precision,
at twice the speed, will do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from netdag.numerics.graphs.paths import Edges
from netdag.numerics.solvers import triangular
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel

TRACE = 1e-6
"""Distant genes share next to nothing, and products of such numbers are slow. This lifts them."""


@dataclass(frozen=True)
class Information:
    """The parameters are ln Ω, then the `edges`. `prior` adds to their own information.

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
        return self.step_of(self.standardised(slopes))

    def standardised(self, slopes: Floats) -> Floats:
        """On the scale where the parameters' estimates are independent, with variance 1."""
        return blas.strsv(self.root.T, slopes, lower=True)

    def step_of(self, standardised: Floats) -> Floats:
        return blas.strsv(self.root.T, standardised, lower=True, trans=True).astype(float)

    def of_each_edge(self) -> Floats:
        """On the edge i → j, if all else is known (p x p)."""
        alone = np.outer(np.diag(self.genes), np.diag(self.innovations)) + self.crossed**2
        return self.n_samples * alone

    def among(self, some: Edges) -> np.ndarray:
        between = np.empty((len(some.tails),) * 2, np.float32)
        _fill(between, self._parts, self._scales[:0], *some, *some, False)
        return between

    def with_parameters(self, others: Edges) -> np.ndarray:
        """Some edges x the parameters."""
        shared = np.empty((len(others.tails), len(self.prior)), np.float32)
        _fill(shared, self._parts, self._scales, *others, *self.edges, False)
        return shared

    @cached_property
    def root(self) -> np.ndarray:
        """Cholesky's factor, in the upper triangle. The variances' columns are unused below it."""
        n_genes, variance = len(self._scales), self._scales
        among_variances = np.outer(self.n_samples / 2 * variance, variance) * self.innovations**2
        whole = np.zeros((len(self.prior),) * 2, np.float32)
        whole_diagonal = whole.reshape(-1)[:: len(whole) + 1]
        # Rounding can leave the matrix indefinite where the data hardly tell two edges apart.
        for damping in (1e-4, 1e-2, 1):
            _fill(whole[n_genes:], self._parts, variance, *self.edges, *self.edges, True)
            whole[:n_genes, :n_genes] = among_variances + TRACE
            whole[:n_genes, n_genes:] = whole[n_genes:, :n_genes].T
            whole_diagonal[:] = diagonal = whole_diagonal * (1 + damping) + self.prior
            if triangular.factorise(whole):
                return whole
        return np.diag(np.sqrt(diagonal).astype(np.float32))

    @cached_property
    def _parts(self) -> np.ndarray:
        parts = np.array([self.genes, self.innovations, self.crossed, self.crossed.T], np.float32)
        parts *= np.float32(self.n_samples**0.5)
        return parts

    @property
    def _scales(self) -> np.ndarray:
        return self.noise_variance.astype(np.float32)


@kernel
def _fill(
    between: np.ndarray,
    parts: np.ndarray,
    variances: np.ndarray,
    tails: Ints,
    heads: Ints,
    other_tails: Ints,
    other_heads: Ints,
    is_upper: bool,
) -> None:
    """A row for each edge, with a column for each variance and then for each other edge."""
    trace = np.float32(TRACE)
    for edge in range(len(tails)):
        genes, innovations = parts[0, tails[edge]], parts[1, heads[edge]]
        from_tail, to_head = parts[2, tails[edge]], parts[3, heads[edge]]
        rest, row = between[edge], between[edge, len(variances) :]
        for other in range(np.uint64(edge * is_upper), np.uint64(len(other_tails))):
            tail, head = np.uint64(other_tails[other]), np.uint64(other_heads[other])
            row[other] = genes[tail] * innovations[head] + to_head[tail] * from_tail[head] + trace
        for gene in range(len(variances)):
            rest[gene] = from_tail[gene] * variances[gene] * innovations[gene] + trace
