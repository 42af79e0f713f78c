"""Tell dependence from a resemblance that the choice of the blocks made.

Independent cells that are clustered on the targets, or on genes that those drive, are alike within
their blocks, and held-out genes confirm it. Yet to remove that is to condition on a common effect
of the targets, which adds false edges. True dependence differs in one respect: it makes unrelated
genes look correlated, and removing it must leave them less so.
"""

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.learners.gene_model import GeneModel
from netdag.numerics.solvers.correlation import correlation_of
from netdag.util.arrays import Floats

CONVINCING = 3.0
"""The standard errors by which de-correlation must simplify the genes' model."""


def simplification(before: Floats, after: Floats) -> float:
    """The paired t statistic of the fall in `pair_costs`, or 0 if it has no standard error."""
    saved = before - after
    spread = saved.std()
    return float(saved.mean() / spread * np.sqrt(len(saved) - 1)) if spread > 1e-9 else 0.0


def pair_costs(moments: Moments, model: GeneModel) -> Floats:
    """What each pair of genes costs a model, in units of deviance.

    An edge costs its penalty, ln n + ln p. Any other pair costs n·r², for the correlation r of
    its residuals, but never more than an edge would. For independent cells that is 1 on average,
    and for dependent ones tr(Σ²) / n.
    """
    penalty = np.log(moments.n_samples * len(moments.gram))
    transform = model.to_residuals
    costs = moments.n_samples * correlation_of(transform.T @ moments.gram @ transform) ** 2
    costs[(model.coefficients != 0) | (model.coefficients.T != 0)] = penalty
    return np.minimum(costs, penalty)[np.triu_indices(len(costs), k=1)]
