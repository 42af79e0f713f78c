"""Donors or clones as the replicates of a screen.

The cells of one block with the same guides form a unit. A unit's mean of n cells has a variance in
proportion to ρ + 1 / n, and the units of a block share a further level. All genes have the same two
proportions, and each its own scale, which the scatter between units sets.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from netdag.analyses.screens.regression import Fitted, Regression
from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.precision import BlockPrecision, level_members
from netdag.util.arrays import Bools, Floats, Ints

SHARES = (0.0, 0.003, 0.015, 0.07, 0.3, 1.5)
"""The variances that are tried for a level, against that of a cell."""
MOST_BORROWED = 10.0
"""In degrees of freedom. A few genes, such as XIST, differ far more between donors than most."""

_SAMPLED_GENES, _VALUES_PER_STEP = 200, 10_000_000


class Units:
    """`members` is cells x units. `causes` and `guides` are those of each unit."""

    def __init__(self, blocks: Ints, causes: sparse.csr_array, guides: sparse.csr_array) -> None:
        # Sums of random numbers tell sets of guides apart.
        labels = sparse.hstack([causes, guides], format="csr")
        marks = labels @ np.random.default_rng(0).integers(1 << 40, size=labels.shape[1])
        keys = np.column_stack([blocks, marks])
        _, first, codes = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.members, self.sizes = level_members(codes.ravel()), np.bincount(codes.ravel())
        self.blocks, self.causes, self.guides = blocks[first], causes[first], guides[first]

    def fill_one_block(self) -> Bools:
        """The perturbations that have all the cells of a block, and no others."""
        by_block = level_members(self.blocks).T
        counts = (by_block @ self.causes).toarray()
        is_whole = counts == by_block.sum(axis=1)[:, None]
        return ((counts > 0).sum(axis=0) == 1) & is_whole.any(axis=0)


@dataclass(frozen=True)
class Replicated:
    """A fit whose `left` is each gene's scale, with that many degrees of `freedom`."""

    regression: Regression
    fitted: Fitted
    freedom: float


def replicated(
    units: Units,
    basis: Floats,
    on_basis: Floats,
    totals: Floats,
    spreads: Floats,
    has_controls: bool,
) -> Replicated | None:
    """None if nothing is replicated. `totals` are the units' sums, and `spreads` the cells' SDs.

    A covariate that varies within units is fitted there. Any other costs a degree of freedom.
    """
    sizes = units.sizes[:, None]
    means_of_basis = units.members.T @ basis / sizes
    eigenvalues, vectors = np.linalg.eigh(
        np.eye(basis.shape[1]) - means_of_basis.T @ (sizes * means_of_basis)
    )
    varies = eigenvalues > 1e-6
    within = (vectors[:, varies] / eigenvalues[varies]) @ vectors[:, varies].T
    design = means_of_basis @ vectors[:, ~varies]
    columns = design, units.causes.toarray(), units.guides.toarray()

    def means(genes: slice) -> Floats:
        slopes = within @ (on_basis[:, genes] - means_of_basis.T @ totals[:, genes])
        return totals[:, genes] / sizes - means_of_basis @ slopes

    def model(of_block: float, of_unit: float, n_guides: int | None = 0) -> "_Model":
        weights = 1 / (of_unit + 1 / units.sizes)
        precision = BlockPrecision(
            np.arange(len(sizes))[:, None], weights[:, None, None], units.blocks, of_block
        )
        return _Model(precision, *columns[:2], columns[2][:, :n_guides], has_controls)

    if (freedom := model(0, 0).regression.freedom) < 1:
        return None
    sample = means(slice(None, None, -(-len(spreads) // _SAMPLED_GENES)))
    of_block = min(SHARES, key=lambda share: model(share, 0).cost(sample))
    of_unit = min(SHARES, key=lambda share: model(of_block, share).cost(sample))
    best, step = model(of_block, of_unit, None), max(_VALUES_PER_STEP // len(sizes), 1)
    parts = [best.fit(means(slice(at, at + step))) for at in range(0, len(spreads), step)]
    effects, deviations, left = (
        np.hstack([getattr(part, name) for part in parts])
        for name in ("effects", "deviations", "left")
    )
    scales, with_borrowed = moderated(left / freedom / spreads**2, freedom)
    return Replicated(
        best.regression, Fitted(effects, deviations, scales * spreads**2), with_borrowed
    )


class _Model:
    def __init__(
        self,
        precision: BlockPrecision,
        design: Floats,
        causes: Floats,
        guides: Floats,
        has_controls: bool,
    ) -> None:
        self._precision = precision
        design, causes, guides = (
            precision.whiten(one).astype(float) for one in (design, causes, guides)
        )
        self._columns = column_space(design), causes, guides
        self.regression = Regression(*self._columns, has_controls)
        self._log_det = np.linalg.slogdet(design.T @ design)[1] - precision.log_det()

    def fit(self, means: Floats) -> Fitted:
        values = self._precision.whiten(means).astype(float)
        on_basis, on_causes, on_guides = (one.T @ values for one in self._columns)
        return self.regression.fit(on_basis, on_causes, on_guides, (values**2).sum(axis=0))

    def cost(self, means: Floats) -> float:
        """-2 ln of the restricted likelihood per gene, each at its own best scale."""
        misfit = self.regression.freedom * np.log(self.fit(means).left).mean()
        return round(misfit + self._log_det + self.regression.log_det, 6)


def moderated(variances: Floats, freedom: float) -> tuple[Floats, float]:
    """Draw variances towards their common value, as far as they scatter by chance (Smyth 2004)."""
    logs = np.log(variances) - special.digamma(freedom / 2) + np.log(freedom / 2)
    if len(logs) < 3:
        return variances, freedom
    beyond_chance = logs.var(ddof=1) - special.polygamma(1, freedom / 2)
    candidates = np.geomspace(MOST_BORROWED, 0.01, 400)
    borrowed = float(np.interp(beyond_chance, special.polygamma(1, candidates / 2), candidates))
    common = np.exp(logs.mean() + special.digamma(borrowed / 2) - np.log(borrowed / 2))
    return (borrowed * common + freedom * variances) / (borrowed + freedom), borrowed + freedom
