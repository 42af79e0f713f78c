"""From a value in each cell to one in each unit: a donor's cells in one group."""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.precision import level_members
from netdag.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Means:
    """Units x features, with the `variances` that the cells alone give them. NaN is missing."""

    values: Floats
    variances: Floats


class Units:
    """A covariate that varies within units, such as the cell type, is fitted there.

    The others are the units' own `covariates`, the intercept among them.
    """

    def __init__(self, blocks: Ints, treated: Bools, design: Floats) -> None:
        keys, self.codes = np.unique(2 * blocks + treated, return_inverse=True)
        self.blocks, self.treated, self.sizes = keys // 2, keys % 2 == 1, np.bincount(self.codes)
        self._members, self._basis = level_members(self.codes), column_space(design)
        self._of_basis = self._members.T @ self._basis / self.sizes[:, None]
        between = self._of_basis.T @ (self.sizes[:, None] * self._of_basis)
        within, vectors = np.linalg.eigh(np.eye(len(between)) - between)
        varies = within > 1e-6
        self._inverse = (vectors[:, varies] / within[varies]) @ vectors[:, varies].T
        self.covariates = self._of_basis @ vectors[:, ~varies]

    def means(self, values: Floats) -> Means:
        sizes = self.sizes[:, None]
        products = self._basis.T @ values - self._of_basis.T @ (self._members.T @ values)
        adjusted = values - self._basis @ (self._inverse @ products)
        adjusted += values.mean(axis=0) - adjusted.mean(axis=0)
        means = self._members.T @ adjusted / sizes
        squares = self._members.T @ (adjusted - means[self.codes]) ** 2
        # A unit of a few cells borrows one cell's worth of the common variance.
        return Means(means, (squares + adjusted.var(axis=0)) / sizes**2)
