"""The ordered estimate: each gene's parents among the genes before it in a known order."""

import numpy as np

from netdag.numerics.learners.learned import Learned, learned_from_dag
from netdag.numerics.learners.problem import Problem
from netdag.numerics.solvers.lasso import ordered_lasso
from netdag.numerics.solvers.spike_slab import inclusion_probabilities
from netdag.util import notes
from netdag.util.errors import NetdagError

MOST_PARENTS = 30


def learn(problem: Problem, preset: str = "default") -> Learned:
    """Keep the edges that are more probable than not under a spike-and-slab prior.

    With the preset "paper" it is the Lasso whose penalty BIC chooses, with its own coefficients.
    """
    gram, n_samples, prior = problem.moments.gram, problem.n_samples, problem.prior
    if prior.order is None:
        raise NetdagError("The learner `bcd` needs a causal order of the genes. Set `order`.")
    if preset == "paper":
        coefficients = ordered_lasso(gram, n_samples, prior.allowed, prior.required)
        return learned_from_dag((coefficients != 0).astype(np.int8), prior, coefficients)
    most = min(MOST_PARENTS, max(1, n_samples // 4))
    probabilities = inclusion_probabilities(gram, n_samples, prior.allowed, prior.required, most)
    if n_full := np.count_nonzero(probabilities.sum(axis=0) > most - 0.5):
        notes.warn(
            f"The ordered estimate allows a gene {most} regulators, and {n_full:,} reached that "
            "limit. They may have more."
        )
    return learned_from_dag((probabilities > 0.5).astype(np.int8), prior)
