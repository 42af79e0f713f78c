"""Which arrows among the genes rest on an experiment."""

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.learned import Learned
from netdag.util.arrays import Bools


def directed_by_experiment(network: Learned, prior: Prior) -> Bools:
    """Genes x genes, for a network in which the perturbations follow the genes.

    An arrow counts if an experiment refutes its reverse; if a perturbation acts directly on just
    one of its ends, since to turn it would change what that perturbation predicts; or if it follows
    from such arrows alone.
    """
    from netdag.numerics.graphs.cpdag import cpdag_of

    assert prior.is_cause is not None and prior.refuted is not None
    n_genes = int((~prior.is_cause).sum())
    genes = (slice(n_genes),) * 2
    acts = network.dag[n_genes:, :n_genes].astype(np.float32)
    one_sided = acts.T @ (1 - acts) > 0
    tested = Prior.none(n_genes).with_causes(np.full(len(acts), -1), prior.refuted[genes])
    with_causes, without = cpdag_of(network.dag, tested)[genes], cpdag_of(network.dag[genes])
    follows = (with_causes > with_causes.T) & ~(without > without.T)
    shown = one_sided | one_sided.T | follows | prior.refuted[genes].T
    return (network.cpdag > network.cpdag.T)[genes] & shown
