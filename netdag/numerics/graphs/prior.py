"""Prior knowledge about the edges."""

from dataclasses import dataclass

import numpy as np

from netdag.util.arrays import Bools, Ints


@dataclass(frozen=True)
class Prior:
    """`allowed[i, j]`: the edge i → j may appear. `required[i, j]`: it must.

    Required edges are allowed, and form no cycle. `order` lists the genes from first cause to
    last effect when that is known; `allowed` then obeys it. An outside cause has a column of
    `allowed` that is all false, and a gene that can only be a target has such a row.
    """

    allowed: Bools
    required: Bools
    order: Ints | None = None

    @classmethod
    def none(cls, n_genes: int) -> "Prior":
        return cls(~np.eye(n_genes, dtype=bool), np.zeros((n_genes, n_genes), dtype=bool))

    @classmethod
    def from_order(cls, order: Ints) -> "Prior":
        position = np.argsort(order)
        allowed = position[:, None] < position[None, :]
        return cls(allowed, np.zeros_like(allowed), order)

    def among(self, genes: Ints) -> "Prior":
        """The same knowledge of some genes, in the given sequence."""
        order = None if self.order is None else np.argsort(np.argsort(self.order)[genes])
        pairs = np.ix_(genes, genes)
        return Prior(self.allowed[pairs], self.required[pairs], order)

    def irreversible(self) -> Bools:
        """Where an edge i → j, if there is one, may not be turned into j → i."""
        return np.ascontiguousarray(self.required | (self.allowed & ~self.allowed.T))
