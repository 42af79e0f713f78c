"""GES as a learner."""

import numpy as np

from netdag.arrays import Floats
from netdag.graphs.linked import dag_in
from netdag.graphs.prior import Prior
from netdag.learn.defaults import default_penalty
from netdag.learn.ges.moves import Rules
from netdag.learn.ges.search import Search
from netdag.learn.learned import Learned, learned_from_dag
from netdag.learn.problem import Problem


def start(problem: Problem, penalty: float, max_parents: int) -> Search:
    rules = Rules(
        problem.correlation,
        problem.n_samples,
        problem.edge_cost(penalty),
        np.ascontiguousarray(problem.prior.allowed.T),
        problem.prior.required,
        min(max_parents, problem.n_samples - 2),
        turning=False,
    )
    return Search(rules, problem.prior)


def learn(
    gram: Floats,
    n_samples: int,
    prior: Prior,
    penalty: float | None = None,
    max_parents: int = 30,
    refine: bool = True,
    engine: str = "netdag",
) -> Learned:
    """Minimise Σ_j n·ln(residual variance of gene j) + penalty·ln(n)·(number of edges)."""
    problem = Problem.from_gram(gram, n_samples, prior)
    search = start(problem, penalty or default_penalty(problem, "GES"), max_parents)
    while search.insert():
        pass
    while search.delete():
        pass
    if refine:
        search.allow_turning()
        while search.delete() or search.insert():
            pass
    return problem.in_input_order(learned_from_dag(dag_in(search.graph), problem.prior))
