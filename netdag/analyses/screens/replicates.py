"""Donors or clones as the replicates of a screen.

The cells of one block with the same labels form a unit. The effects are fitted to the units' means
in a linear mixed model, with a random effect of the block and one of the unit. Their errors come
from two strata, as in a split-plot design: each gene has its own variance between blocks, and
another between the units of a block. So the parts of a clone that lost guide calls leave are no
evidence of how much clones differ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netdag.analyses.screens.regression import Regression
from netdag.inputs.guides.screen import FEWEST_CELLS
from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.precision import level_members
from netdag.numerics.variances import SAMPLED_FEATURES, SHARES, moderated, satterthwaite
from netdag.util.arrays import Bools, Floats, Ints

_VALUES_PER_STEP = 10_000_000


@dataclass(frozen=True)
class Replicates:
    """Each cell's block and pseudobulk. Cells without any guide call are not `used`."""

    blocks: Ints
    pseudobulks: Ints
    used: Bools


@dataclass(frozen=True)
class Replicated:
    """Perturbations or guides x genes. `is_tested` marks the rows whose errors can be estimated."""

    values: Floats
    variances: Floats
    freedom: Floats
    is_tested: Bools
    pulls: Floats


class Units:
    """The rows of the mixed model, for the perturbations or, if any are given, for the `guides`.

    `members` is cells x units. After the units' means come the slopes of the covariates that vary
    within units. Each of those counts as a block of its own, of the size of the pseudobulks behind
    it, so that an effect's error includes that of the slopes.
    """

    def __init__(
        self, given: Replicates, basis: Floats, causes: sparse.csr_array, guides: sparse.csr_array
    ) -> None:
        # Sums of random numbers tell sets of labels apart.
        labels, cells = sparse.hstack([causes, guides], format="csr"), np.flatnonzero(given.used)
        marks = labels @ np.random.default_rng(0).integers(1 << 40, size=labels.shape[1])
        keys, codes = np.column_stack([given.blocks, marks])[cells], np.full(len(basis), -1)
        _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        codes[cells], first = inverse.ravel(), cells[first]
        self.members, sizes = level_members(codes), np.bincount(codes[cells])

        self._means = self.members.T @ basis / sizes[:, None]
        within = (basis - self._means[codes]) * given.used[:, None]
        lengths, vectors = np.linalg.eigh(within.T @ within)
        turn = vectors[:, lengths > 1e-12] / np.sqrt(lengths[lengths > 1e-12])
        loadings = level_members(given.pseudobulks).T @ within @ turn
        behind, vectors = np.linalg.eigh(loadings.T @ loadings)
        self._slopes = (turn @ vectors / np.sqrt(behind.clip(1))).T

        blocks = np.unique(given.blocks[first], return_inverse=True)[1]
        self.blocks = np.r_[blocks, blocks.max() + 1 + np.arange(len(behind))]
        self.sizes, self.n_units = np.r_[sizes, behind.clip(1)], len(sizes)
        self.design = np.vstack([self._means, self._slopes @ within.T @ within])
        self.causes, self.guides = (
            np.pad(one[first].toarray(), ((0, len(behind)), (0, 0))) for one in (causes, guides)
        )

    def rows(self, totals: Floats, on_basis: Floats) -> Floats:
        """From the units' sums, and the used cells' products with the basis."""
        slopes = self._slopes @ (on_basis - self._means.T @ totals)
        return np.vstack([totals / self.sizes[: self.n_units, None], slopes])

    def fill_one_block(self) -> Bools:
        """The perturbations that are a single clone, but for a few wrong calls."""
        by_block = level_members(self.blocks).T
        counts, others = (
            by_block @ (self.sizes * one.T).T for one in (self.causes, 1 - self.causes)
        )
        return ((counts.sum(axis=0) - counts + others < FEWEST_CELLS) & (counts > 0)).any(axis=0)


def replicated(
    units: Units, totals: Floats, on_basis: Floats, squares: Floats, pooled: Floats, controls: bool
) -> Replicated:
    """`squares` are summed over the used cells, and `pooled` is the variance of all cells."""
    n_genes, of_guides = len(pooled), units.guides.shape[1] > 0
    every = slice(None, None, -(-n_genes // SAMPLED_FEATURES))
    sample = units.rows(totals[:, every], on_basis[:, every])
    of_block = min(SHARES, key=lambda share: _Model(units, share, 0, controls).cost(sample))
    of_unit = min(SHARES, key=lambda share: _Model(units, of_block, share, controls).cost(sample))
    model = _Model(units, of_block, of_unit, controls)
    basis, causes, guides = model.basis, model.causes, model.whiten(units.guides)
    regression = Regression(basis, causes, guides, controls)
    weights, fitted = regression.weights(basis, causes, guides)[of_guides], model.fitted()

    values, sums = np.empty((weights.shape[1], n_genes)), np.empty((2, n_genes))
    of_cells = np.empty(n_genes)
    for start in range(0, n_genes, step := max(_VALUES_PER_STEP // len(basis), 1)):
        own = slice(start, start + step)
        white = model.whiten(rows := units.rows(totals[:, own], on_basis[:, own]))
        values[:, own], of_cells[own] = weights.T @ white, squares[own] - units.sizes @ rows**2
        residuals = model.strata(white - fitted @ (fitted.T @ white))
        sums[:, own] = [(part**2).sum(axis=0) for part in residuals]
    of_cells = (of_cells.clip(0) + pooled) / (max(units.members.nnz - len(basis), 0) + 1)

    # What the cells, the units and the blocks add to the estimates' variances and to those sums.
    loadings = np.array([(one**2).sum(axis=0) for one in model.by_effect(weights)])
    expected, freedom = model.expected_sums(fitted)
    factors = _unbiased_factors(loadings, expected, has_freedom := freedom > 0.5)
    # No residual tells of blocks that the effects use up, so no estimate may rest on them.
    on_blocks = model.by_effect(weights)[2][: units.blocks[units.n_units - 1] + 1]
    is_tested = has_freedom[0] | (has_freedom[1] & ((on_blocks**2).sum(axis=0) < 1e-3))
    if not of_guides:
        # Only cells without a call may have told a perturbation from a covariate.
        is_apart = regression.variances * (causes**2).sum(axis=0) < 1e6
        is_tested &= is_apart & ~units.fill_one_block()
    white, terms = model.whiten(sample), [(np.zeros(values.shape), np.ones(n_genes))]
    scores, dimensions = model.strata(white - basis @ (basis.T @ white)), model.expected_sums(basis)
    for at in np.flatnonzero(has_freedom):
        by_cells = expected[at, 0] * of_cells
        ratios = np.maximum(sums[at] / by_cells, 1e-3)
        ratios, degrees = moderated(ratios, freedom[at], scores[at], dimensions[1][at])
        terms.append((np.outer(factors[at], ratios * by_cells), degrees))
    variances, degrees = satterthwaite(terms)
    variances += np.outer(loadings[0] - expected[:, 0] @ factors, of_cells)
    return Replicated(values, variances, degrees, is_tested, regression.pulls)


def _unbiased_factors(loadings: Floats, expected: Floats, has_freedom: Bools) -> Floats:
    """The multiples of the two strata's sums of squares that cover each estimate's variance.

    This is the method of moments. `loadings` and `expected` are by cells, units and blocks.
    """
    factors = np.zeros((2, loadings.shape[1]))
    if has_freedom[0]:
        factors[0] = loadings[2] / expected[0, 2]
    if has_freedom[1]:
        factors[1] = np.maximum(loadings[1] - factors[0] * expected[0, 1], 0) / expected[1, 1]
    elif has_freedom[0]:
        factors[0] = np.maximum(factors[0], loadings[1] / expected[0, 1])
    return factors


class _Model:
    """A row of n cells has the working variance `of_unit` + 1 / n, and shares `of_block`."""

    def __init__(self, units: Units, of_block: float, of_unit: float, controls: bool) -> None:
        self._units, self._controls = units, controls
        self._members = level_members(units.blocks)
        self._roots = (of_unit + 1 / units.sizes)[:, None] ** -0.5
        self._totals = (self._members.T @ self._roots**2)[units.blocks]
        self._kept = (1 + of_block * self._totals) ** -0.5
        self._design, self.causes = self.whiten(units.design), self.whiten(units.causes)
        self.basis = column_space(self._design)

    def _block_means(self, white: Floats) -> Floats:
        sums = self._members.T @ (self._roots * white)
        return self._roots / self._totals * sums[self._units.blocks]

    def whiten(self, rows: Floats) -> Floats:
        return (white := self._roots * rows) - (1 - self._kept) * self._block_means(white)

    def fitted(self) -> Floats:
        """An orthonormal basis of the whitened covariates and perturbations."""
        return column_space(np.hstack([self.basis, self.causes]))

    def strata(self, white: Floats) -> list[Floats]:
        """The parts of whitened rows between the blocks, and within them. Slopes have neither."""
        means = self._block_means(white)
        is_unit = np.arange(len(white))[:, None] < self._units.n_units
        return [means * is_unit, white - means]

    def by_effect(self, weights: Floats) -> list[Floats]:
        """Weights of whitened rows, as weights of the cells' noise, the units and the blocks."""
        own = self._roots * (weights - (1 - self._kept) * self._block_means(weights))
        return [own / np.sqrt(self._units.sizes)[:, None], own, self._members.T @ own]

    def expected_sums(self, fitted: Floats) -> tuple[Floats, Floats]:
        """Each stratum's residual sum of squares under each effect, and its degrees of freedom.

        Those are fewer where the blocks or units weigh unequally, as Satterthwaite's are.
        """
        own = slice(self._units.n_units)
        weights, totals, kept = (one[own, 0] for one in (self._roots**2, self._totals, self._kept))
        shares, of_blocks = weights / totals, totals * kept**2
        by_row = [(shares, of_blocks), (1 - shares, weights)]
        of_units = [shares**2 * of_blocks, (1 - shares) * weights]
        on_fitted, expected, freedom = self.by_effect(fitted), np.empty((2, 3)), np.zeros(2)
        for at, part in enumerate(self.strata(fitted)):
            unfitted = [of_units[at] @ (1 / self._units.sizes[own]), of_units[at].sum()]
            unfitted.append(0 if at else shares @ of_blocks)
            expected[at] = [
                whole - 2 * (mine * theirs).sum() + ((theirs @ (part.T @ part)) * theirs).sum()
                for whole, mine, theirs in zip(
                    unfitted, self.by_effect(part), on_fitted, strict=True
                )
            ]
            counts, sizes = by_row[at]
            if (n_rows := counts.sum()) > 1e-6:
                evenness = (counts @ sizes) ** 2 / (n_rows * (counts @ sizes**2))
                left = n_rows - (part**2).sum()
                freedom[at] = max(evenness * left, min(left, 1))
        return expected, freedom

    def cost(self, rows: Floats) -> float:
        """-2 ln of the restricted likelihood per gene, each at its own best scale."""
        white, none = self.whiten(rows), self.causes[:, :0]
        regression = Regression(self.basis, self.causes, none, self._controls)
        on_basis, on_causes = self.basis.T @ white, self.causes.T @ white
        left = regression.fit(on_basis, on_causes, white[:0], (white**2).sum(axis=0)).left
        sizes = np.linalg.svd(self._design, compute_uv=False)[: self.basis.shape[1]]
        shares = self._roots**2 / self._totals
        log_det = 2 * (
            np.log(sizes).sum() - (np.log(self._roots) + shares * np.log(self._kept)).sum()
        )
        return round(regression.freedom * np.log(left).mean() + log_det + regression.log_det, 6)
