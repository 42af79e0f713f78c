"""DAGMA (Bello, Aragam and Ravikumar 2022), a continuous optimiser, through the package `dagma`.

Its least-squares loss can read the causal order from the genes' variances. Those say nothing of it
in expression data, so it gets standardised genes.
"""

from functools import lru_cache, partial

import numpy as np

from netdag.numerics.graphs.paths import reaches
from netdag.numerics.learners.causal_learn import samples_with_gram
from netdag.numerics.learners.defaults import default_penalty
from netdag.numerics.learners.learned import Learned, learned_from_dag
from netdag.numerics.learners.problem import Problem, whatever_the_gene_order
from netdag.util.arrays import Floats, Graph
from netdag.util.errors import NetdagError

THRESHOLDS = (0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05, 0.02)


@whatever_the_gene_order
def learn(problem: Problem, l1: float = 0.03, penalty: float | None = None) -> Learned:
    """Cut the weights at the threshold whose DAG has the least cost, as in GES."""
    if penalty is None:
        penalty = default_penalty(problem, "DAGMA")
    banned = tuple(map(tuple, np.argwhere(~problem.prior.allowed).tolist()))
    sizes = np.abs(_weights(problem.correlation.tobytes(), problem.n_genes, banned, l1))
    dags = (_strongest(sizes, threshold, problem) for threshold in THRESHOLDS)
    return learned_from_dag(min(dags, key=partial(problem.cost, penalty=penalty)), problem.prior)


@lru_cache(maxsize=1)
def _weights(
    correlation: bytes, size: int, banned: tuple[tuple[int, ...], ...], l1: float
) -> Floats:
    """On counts the same correlations come at several sample sizes, which DAGMA does not see."""
    try:
        from dagma import linear
    except ImportError as error:
        raise NetdagError(
            f"The learner `dagma` needs the package of that name ({error}). Run 'pip install "
            "--no-deps dagma', or take it out of `learners`."
        ) from error
    # Its progress bar has no switch, and it edits its default for `s` in place.
    linear.tqdm = partial(linear.tqdm, disable=True)
    gram = (size + 1) * np.frombuffer(correlation).reshape(size, size)
    return linear.DagmaLinear("l2").fit(
        samples_with_gram(gram, size + 1),
        lambda1=l1,
        w_threshold=0,
        s=[1.0, 0.9, 0.8, 0.7, 0.6],
        exclude_edges=banned,
    )


def _strongest(sizes: Floats, threshold: float, problem: Problem) -> Graph:
    """The required edges, then the others from the largest down. Small ones may close cycles."""
    dag = problem.prior.required.astype(np.int8)
    below, most = reaches(dag), problem.parent_limit(problem.n_genes)
    edges = np.argwhere(sizes > threshold).tolist()
    for tail, head in sorted(edges, key=lambda edge: -sizes[tuple(edge)]):
        if not below[head, tail] and dag[:, head].sum() < most:
            dag[tail, head] = 1
            below[below[:, tail]] |= below[head]
    return dag
