"""Which arrows of a screen's network rest on an experiment, and which on the user's knowledge."""

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.learned import Learned, directed_by_prior
from netdag.numerics.solvers.correlation import correlation_of
from netdag.steps.decorrelate.step import RAW
from netdag.steps.pipeline import Stages
from netdag.util.arrays import Bools

CLEAR = 3.0
"""In standard errors. That a gene did not move counts only if it would have moved so far."""


def supported_by_experiment(stages: Stages) -> Bools:
    """Genes x genes: whether perturbing A or B itself speaks for A → B, and against B → A.

    Either perturbing A moves B, or perturbing B moves B and leaves A alone, though A would clearly
    have followed if their correlation came from B. In both cases perturbing B must not move A.
    """
    screen, moments, n_genes = (
        stages.prepared.screen,
        stages.moments[RAW],
        len(stages.prepared.genes),
    )
    assert screen is not None and screen.moves is not None
    own = screen.own_genes(stages.prepared.genes)
    causes, genes = np.flatnonzero(own >= 0), own[own >= 0]
    correlations = np.abs(correlation_of(moments.gram))[:, :n_genes]
    scores = np.sqrt(moments.n_samples) * correlations[n_genes + causes]
    expected = scores[np.arange(len(genes)), genes, None] * correlations[genes]
    moves, spares = np.zeros((2, n_genes, n_genes), bool)
    moves[genes] = screen.moves[causes]
    spares[genes] = moves[genes, genes, None] & (expected > np.maximum(CLEAR, 2 * scores))
    return (moves | spares.T) & ~moves.T


def directed_by_knowledge(network: Learned, prior: Prior, n_genes: int) -> Bools:
    """Genes x genes: the arrows that need the user's prior. `prior` also holds the experiments."""
    from netdag.numerics.graphs.cpdag import cpdag_of

    known, causes = (
        prior.before_experiments(np.arange(n_genes)),
        np.full(len(network.dag) - n_genes, -1),
    )
    graphs = (
        cpdag_of(network.dag, own.with_causes(causes)) for own in (known, Prior.none(n_genes))
    )
    return directed_by_prior(*graphs)[:n_genes, :n_genes] | known.irreversible()
