"""The plain effects of the perturbations and of their guides, with their errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse, special

from netdag.analyses.screens.regression import Regression
from netdag.analyses.screens.replicates import Units, replicated
from netdag.analyses.screens.sums import Sums
from netdag.util.arrays import Bools, Floats, Ints

FEWEST_FOR_MEDIAN = 5
"""Among fewer perturbations, the median would be one of them, with no error of its own."""


@dataclass(frozen=True)
class Estimates:
    """Perturbations or guides x genes.

    `skewness` (a factor by row, and one by gene) is that of an estimate when there is no effect.
    The errors have `freedom` degrees of freedom.
    """

    values: Floats
    errors: Floats
    skewness: tuple[Floats, Floats]
    freedom: float = np.inf

    @cached_property
    def p_values(self) -> Floats:
        """Two-sided. A mean of few sparse counts has one long tail, which a Gamma curve covers.

        Its cube root is close to normal (Wilson and Hilferty 1931).
        """
        scores = self.values / self.errors
        lean = np.maximum(np.outer(*self.skewness) * np.sign(scores), 1e-3) / 2
        normal = 3 * (np.cbrt(1 + lean * np.abs(scores)) - 1) / lean + lean / 3
        p_values = 2 * special.ndtr(-normal)
        if np.isfinite(self.freedom):
            p_values = np.maximum(p_values, 2 * special.stdtr(self.freedom, -np.abs(scores)))
        return np.minimum(p_values, 1)

    def among(self, rows: Ints) -> "Estimates":
        skewness = self.skewness[0][rows], self.skewness[1]
        return Estimates(self.values[rows], self.errors[rows], skewness, self.freedom)

    def widened(self, factor: float) -> "Estimates":
        return replace(self, errors=self.errors * factor)


@dataclass(frozen=True)
class Differences:
    """`deviations` are each guide's from the other cells of its perturbation, or other controls.

    `pulls` is that of `Regression`. `means` are the genes'. `is_tested` is false for perturbations
    without replicates.
    """

    effects: Estimates
    deviations: Estimates
    pulls: Floats
    means: Floats
    is_tested: Bools


def differences(
    pieces: Iterable[tuple[Ints, sparse.csr_array]],
    n_genes: int,
    basis: Floats,
    causes: sparse.csr_array,
    guides: sparse.csr_array,
    blocks: Ints | None,
    has_controls: bool,
) -> Differences:
    """`pieces` are some cells at a time, with their values. `basis` spans the covariates.

    Without controls, the baseline is the median perturbation. `blocks` are the replicates, and
    never give a smaller error than independent cells would.
    """
    units = None if blocks is None else Units(blocks, causes, guides)
    groups = sparse.hstack([causes, guides, *([units.members] if units else [])], format="csr")
    sums = Sums(basis, groups, n_causes := causes.shape[1], n_genes)
    for cells, values in pieces:
        sums.add(cells, values)
    on_causes, on_guides, on_units = np.split(sums.totals, np.cumsum([n_causes, guides.shape[1]]))

    regression = Regression(basis, causes, guides, has_controls)
    fitted = regression.fit(sums.on_basis, on_causes, on_guides, sums.powers[1])
    pooled, sizes = fitted.left / max(regression.freedom, 1), causes.sum(axis=0)
    mean, square, cube = sums.powers / len(basis)
    variance = np.maximum(square - mean**2, pooled)
    skewness = (cube - 3 * mean * square + 2 * mean**3) / variance**1.5
    # Cells that escape a perturbation make the others' values more varied.
    own = (sums.squares - on_causes**2 / sizes[:, None]) / np.maximum(sizes - 1, 1)[:, None]
    of_effects = regression.variances[:, None] * pooled * np.maximum(own / variance, 1)
    of_guides = np.outer(regression.guide_variances, pooled)
    leans = (
        _leans(regression.variances, sizes),
        _leans(regression.guide_variances, guides.sum(axis=0)),
    )

    is_tested, freedom = np.full(n_causes, units is None), np.inf
    if units and (
        by_block := replicated(units, basis, sums.on_basis, on_units, np.sqrt(pooled), has_controls)
    ):
        regression, fitted, freedom = by_block.regression, by_block.fitted, by_block.freedom
        of_effects = np.maximum(of_effects, np.outer(regression.variances, fitted.left))
        of_guides = np.maximum(of_guides, np.outer(regression.guide_variances, fitted.left))
        is_tested = ~units.fill_one_block()
    effects = fitted.effects
    if not has_controls and n_causes >= FEWEST_FOR_MEDIAN:
        effects = effects - np.median(effects, axis=0)
    return Differences(
        Estimates(effects, np.sqrt(of_effects), (leans[0], skewness), freedom),
        Estimates(fitted.deviations, np.sqrt(of_guides), (leans[1], skewness), freedom),
        regression.pulls,
        mean,
        is_tested,
    )


def _leans(variances: Floats, sizes: Floats) -> Floats:
    """The skewness of a difference of two means, for values of skewness 1."""
    of_own, finite = 1 / np.maximum(sizes, 1), np.where(np.isfinite(variances), variances, 1)
    return (of_own**2 - np.clip(finite - of_own, 0, 1) ** 2) / finite**1.5


def q_values_of(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's, over all that are not NaN."""
    from scipy.stats import false_discovery_control

    q_values, is_known = np.full(p_values.shape, np.nan), ~np.isnan(p_values)
    if is_known.any():
        q_values[is_known] = false_discovery_control(p_values[is_known])
    return q_values
