"""The penalties, levels and restarts that the learners use when none is set.

p genes offer about p²/2 chances of a false edge, so a fixed threshold fills wide data with them.
"""

import numpy as np

from netdag.numerics.learners.problem import Problem
from netdag.util import notes


def extended_bic(n_samples: int, n_genes: int) -> float:
    """What an edge must save in -2 ln likelihood (Chen and Chen 2008)."""
    return float(np.log(n_samples) + 2 * np.log(n_genes))


def default_penalty(problem: Problem, learner: str) -> float:
    """The extended BIC, in units of ln n."""
    notes.decide(
        f"{learner} used the extended BIC, which asks more evidence of an edge the more genes "
        f"there are: ln(cells) + 2 ln({problem.n_genes:,} genes)."
    )
    return float(1 + 2 * np.log(problem.n_genes) / np.log(problem.n_samples))


def default_alpha(problem: Problem) -> float:
    """The level at which a gene expects half a chance correlation, and at most 0.05."""
    alpha = min(0.05, 0.5 / problem.n_genes)
    notes.decide(f"PC tested at the level {alpha:.2g}, chosen for {problem.n_genes:,} genes.")
    return alpha


def default_restarts(problem: Problem) -> int:
    """In simulation two bring most of what twenty do, and with hundreds of genes none helps."""
    if problem.n_genes > 100:
        return 0
    notes.decide("GES searched twice more from perturbed orders. `ges_restarts` sets that number.")
    return 2
