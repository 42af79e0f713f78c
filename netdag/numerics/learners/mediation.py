"""Does a perturbation act through its gene's RNA, or past it?

The RNA of a knocked-out kinase falls in just the cells that lose the kinase. It can so stand in for
the perturbation as a parent, though its level does nothing. So can any poorly measured gene that
the perturbation moves.
"""

import numpy as np

from netdag.numerics.counts.revise import parent_statistics
from netdag.numerics.learners.learned import Learned, learned_from_dag
from netdag.numerics.learners.problem import Problem

SUPPORTED = 3.0
"""In standard errors."""


def without_stand_ins(learned: Learned, problem: Problem) -> Learned:
    """An edge from a gene that a perturbation moves must hold beside that, or yield to it."""
    prior, dag = problem.prior, learned.dag.copy()
    assert prior.is_cause is not None
    for cause, gene in np.argwhere(dag & prior.is_cause[:, None]):
        for child in np.flatnonzero(dag[gene] & ~prior.required[gene]).tolist():
            parents = np.array(
                [gene, cause, *np.setdiff1d(np.flatnonzero(dag[:, child]), [gene, cause])]
            )
            if parent_statistics(*problem.noisy_covariance, child, parents)[0] < SUPPORTED**2:
                dag[gene, child], dag[cause, child] = 0, 1
    return learned if np.array_equal(dag, learned.dag) else learned_from_dag(dag, prior)
