"""The phases of GES."""

from collections.abc import Callable

import numpy as np

from netdag import notes
from netdag.arrays import Floats, Graph
from netdag.graphs.extension import extension_of
from netdag.graphs.linked import class_in, dag_in
from netdag.graphs.prior import Prior
from netdag.learn import causal_learn
from netdag.learn.defaults import default_penalty
from netdag.learn.ges.reorder import reorder
from netdag.learn.ges.rules import rules_for
from netdag.learn.ges.search import Search
from netdag.learn.learned import Learned, learned_from_dag
from netdag.learn.problem import Problem
from netdag.progress import progress
from netdag.settings.learners import MAX_PARENTS

MAX_ROUNDS = 10


def learn(
    gram: Floats,
    n_samples: int,
    prior: Prior,
    penalty: float | None = None,
    refine: bool = True,
    max_parents: int = MAX_PARENTS,
    engine: str = "netdag",
) -> Learned:
    """Minimise Σ_j n·ln(residual variance of gene j) + penalty·ln(n)·(number of edges).

    `gram` is p x p. Without `refine` this is Chickering's forward and backward phase.
    """
    problem = Problem.from_gram(gram, n_samples, prior)
    if penalty is None:
        penalty = default_penalty(problem, "GES")
    if engine == "causal-learn":
        cpdag = causal_learn.ges(problem, penalty)
    else:
        cpdag = _search(problem, penalty, refine, max_parents)
    return problem.in_input_order(learned_from_dag(extension_of(cpdag)[0], problem.prior))


def _search(problem: Problem, penalty: float, refine: bool, max_parents: int) -> Graph:
    rules = rules_for(problem, penalty, max_parents)
    search = Search(rules, problem.prior, problem.prior.required.astype(np.int8))
    _repeat(problem, search.insert)
    _repeat(problem, search.delete)
    for _ in range(MAX_ROUNDS if refine else 0):
        dag, gain = reorder(dag_in(search.graph), rules)
        search = Search(rules._replace(turning=True), problem.prior, dag)
        _repeat(problem, search.improve)
        if gain + search.gain < rules.edge_cost:
            break
    if n_held := search.count_held_back():
        problem.warn_of_parent_limit("GES", "ges_max_parents", max_parents, n_held)
    if n_cut := rules.cut_short.sum():
        notes.warn(
            f"GES left out some moves at {n_cut:,} of {problem.n_genes:,} genes, which lie in a "
            "large group of genes that are all linked. A hidden common cause can do that."
        )
    return class_in(search.graph)


def _repeat(problem: Problem, step: Callable[[], bool]) -> None:
    """Step until no move gains. Collinear genes could make rounding noise gain without end."""
    for count, _ in enumerate(progress(iter(step, False), "GES moves")):
        if count > problem.n_genes**2 + 100:
            notes.warn("GES did not converge, which happens when genes are collinear.")
            return
