"""The penalties and levels that the learners use when none is set."""

import numpy as np

from netdag import notes
from netdag.learn.problem import Problem


def default_penalty(problem: Problem, learner: str) -> float:
    """The extended BIC: an edge costs ln n + ln p, here in units of ln n."""
    penalty = float(1 + np.log(problem.n_genes) / np.log(problem.n_samples))
    notes.decide(f"{learner} charged {penalty:.2f} times the BIC penalty for each edge.")
    return penalty


def default_alpha(problem: Problem) -> float:
    alpha = min(0.05, 0.5 / problem.n_genes)
    notes.decide(f"PC tested at the level {alpha:.2g}.")
    return alpha
