"""The steps of PC: skeleton, colliders, Meek's rules."""

import numpy as np

from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.meek import Orientation
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners import causal_learn
from netdag.numerics.learners.defaults import default_alpha
from netdag.numerics.learners.learned import Learned, directed_by_prior
from netdag.numerics.learners.pc.colliders import find_colliders
from netdag.numerics.learners.pc.separations import NEVER, Separations
from netdag.numerics.learners.problem import Problem, whatever_the_gene_order
from netdag.util import notes
from netdag.util.arrays import Bools, Graph, Ints
from netdag.util.errors import NetdagError
from netdag.util.limits import MAX_CONDITIONING, MAX_TESTS

TESTS_IN_DRAFT = 2500


@whatever_the_gene_order
def learn(
    problem: Problem,
    alpha: float | None = None,
    max_conditioning: int = MAX_CONDITIONING,
    max_tests: int = MAX_TESTS,
    engine: str = "netdag",
) -> Learned:
    """Join the genes that no set of neighbours makes independent at level `alpha`."""
    if problem.n_samples < 4:
        raise NetdagError(f"PC's tests need at least 4 cells, but there are {problem.n_samples}.")
    if alpha is None:
        alpha = default_alpha(problem)
    if engine == "causal-learn":
        cpdag = by_data = _without_cycles(causal_learn.pc(problem, alpha, max_conditioning))
    else:
        n_tests = min(max_tests, TESTS_IN_DRAFT) if problem.is_draft else max_tests
        separations = Separations(problem, alpha, max_conditioning, n_tests)
        skeleton = _skeleton(separations, problem.prior)
        if separations.held_back.any():
            _report_limit(problem)
        colliders = find_colliders(skeleton, separations, problem.prior)
        cpdag = by_data = _orient(skeleton, colliders, None)
        if problem.prior.irreversible().any():
            cpdag = _orient(skeleton, colliders, problem.prior)
    dag, consistent = extension_of(cpdag)
    if n_dropped := (by_data | by_data.T).sum() // 2 - dag.sum():
        notes.warn(
            f"PC left out {n_dropped:,} of its edges, as the only direction that the prior "
            "knowledge allows them would close a cycle."
        )
    if not consistent:
        notes.decide(
            "No DAG agrees with all of PC's tests. Its weights and likelihood are those of a DAG "
            "with the same edges and arrows, in which some undirected edges meet head to head."
        )
    return Learned(cpdag, dag, directed_by_prior(cpdag, by_data))


def _skeleton(separations: Separations, prior: Prior) -> Bools:
    possible = prior.allowed | prior.allowed.T
    separations.search(possible & ~(prior.required | prior.required.T))
    return possible & (separations.size == NEVER)


def _report_limit(problem: Problem) -> None:
    """Without numbers, so that all fits of a run make it one message."""
    if problem.is_draft:
        notes.decide(
            "PC left out some tests around genes with many neighbours. Its edges were then checked "
            "against the counts, like any learner's."
        )
        return
    notes.warn(
        "Some genes have so many neighbours that PC left out tests, and some of its edges may be "
        "indirect. Such genes often share a cause: name batch, depth or cell cycle in "
        "`covariates`, or use fewer genes. `pc_max_tests` and `pc_max_conditioning` allow more."
    )


def _orient(skeleton: Bools, colliders: Ints, prior: Prior | None) -> Graph:
    """A collider is left out if it contradicts the prior or a clearer one, or closes a cycle."""
    orientation = Orientation(skeleton.astype(np.int8))
    if prior is not None:
        orientation.obey(prior)
    for one, middle, other in colliders.tolist():
        if orientation.can_direct(one, middle) and orientation.can_direct(other, middle):
            orientation.direct(one, middle)
            orientation.direct(other, middle)
    orientation.propagate()
    return orientation.graph


def _without_cycles(graph: Graph) -> Graph:
    orientation = Orientation(graph | graph.T)
    for tail, head in np.argwhere(graph > graph.T).tolist():
        if orientation.can_direct(tail, head):
            orientation.direct(tail, head)
        else:
            notes.warn("causal-learn's PC gave a directed cycle. An arrow was made undirected.")
    return orientation.graph
