"""The form in which every learner sees its input."""

from dataclasses import dataclass

import numpy as np

from netdag import notes
from netdag.arrays import Floats, Ints
from netdag.graphs.prior import Prior
from netdag.learn.learned import Learned
from netdag.solvers.correlation import correlation_of

# Keeps every residual variance positive when genes are collinear or outnumber the cells.
RIDGE = 1e-10


@dataclass(frozen=True)
class Problem:
    """A correlation matrix and a prior, with the genes sorted from most to least correlated.

    The data fix that order, so a learner that breaks ties by position gives the same network
    however the input lists its genes. Input gene j lies at `position[j]`.
    """

    correlation: Floats
    n_samples: int
    prior: Prior
    position: Ints

    @classmethod
    def from_gram(cls, gram: Floats, n_samples: int, prior: Prior) -> "Problem":
        correlation = correlation_of(gram)
        np.fill_diagonal(correlation, 1 + RIDGE)
        connectivity = np.einsum("ij,ij->i", correlation, correlation).round(9)
        order = np.lexsort((-np.diag(gram), -connectivity))
        prior = Prior(_sorted(prior.allowed, order), _sorted(prior.required, order))
        return cls(_sorted(correlation, order), int(n_samples), prior, np.argsort(order))

    @property
    def n_genes(self) -> int:
        return len(self.correlation)

    def edge_cost(self, penalty: float) -> float:
        """What an edge must save in Σ n·ln(residual variance)."""
        return float(penalty * np.log(self.n_samples))

    def parent_limit(self, max_parents: int) -> int:
        """With more parents than n - 2, a gene would be fitted without any residual."""
        return int(max(min(max_parents, self.n_samples - 2), 0))

    def warn_of_parent_limit(self, learner: str, setting: str, limit: int, n_held: int) -> None:
        cure = (
            f"Raise {setting} or the penalty."
            if limit < self.n_samples - 2
            else "Raise the penalty."
        )
        notes.warn(
            f"{learner} reached its limit of {self.parent_limit(limit)} regulators per gene for "
            f"{n_held:,} of {self.n_genes:,} genes, so edges may be missing. {cure}"
        )

    def in_input_order(self, learned: Learned) -> Learned:
        graphs = (learned.cpdag, learned.dag, learned.by_prior)
        return Learned(*(_sorted(graph, self.position) for graph in graphs))


def _sorted(matrix: np.ndarray, order: Ints) -> np.ndarray:
    return matrix.take(order, axis=0).take(order, axis=1)
