"""The phases of GES."""

from collections.abc import Callable

import numpy as np

from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.linked import class_in, dag_in
from netdag.numerics.learners import causal_learn
from netdag.numerics.learners.defaults import default_penalty, default_restarts
from netdag.numerics.learners.ges.reorder import reorder
from netdag.numerics.learners.ges.rules import rules_for
from netdag.numerics.learners.ges.search import Search
from netdag.numerics.learners.learned import Learned, learned_from_dag
from netdag.numerics.learners.problem import Problem, whatever_the_gene_order
from netdag.util import notes
from netdag.util.arrays import Graph
from netdag.util.limits import MAX_PARENTS, negligible
from netdag.util.progress import progress

MAX_ROUNDS = 10


@whatever_the_gene_order
def learn(
    problem: Problem,
    penalty: float | None = None,
    refine: bool = True,
    max_parents: int = MAX_PARENTS,
    engine: str = "netdag",
    restarts: int | None = None,
) -> Learned:
    """Minimise Σ_j n·ln(residual variance of gene j) + penalty·ln(n)·(number of edges).

    Without `refine` and `restarts` this is Chickering's forward and backward phase.
    """
    if penalty is None:
        penalty = default_penalty(problem, "GES")
    if engine == "causal-learn":
        if restarts:
            notes.warn("`ges_restarts` was not used, since causal-learn's GES has no restarts.")
        cpdag = causal_learn.ges(problem, penalty)
    else:
        if restarts is None:
            restarts = default_restarts(problem) if refine else 0
        cpdag = _search(problem, penalty, refine, max_parents, restarts)
    return learned_from_dag(extension_of(cpdag)[0], problem.prior)


def _search(
    problem: Problem, penalty: float, refine: bool, max_parents: int, restarts: int
) -> Graph:
    rules = rules_for(problem, penalty, max_parents)
    search = Search(rules, problem.prior, problem.prior.required.astype(np.int8))
    _repeat(problem, search.insert)
    _repeat(problem, search.delete)
    for number in range(MAX_ROUNDS if refine or restarts else 0):
        dag = dag_in(search.graph)
        enough = rules.edge_cost * max(1, problem.is_draft * negligible(int(dag.sum())))
        dag, gain = reorder(dag, rules, 0 if number else restarts, enough)
        search = Search(rules._replace(turning=True), problem.prior, dag)
        _repeat(problem, search.improve)
        if gain + search.gain < enough:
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
