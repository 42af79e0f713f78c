"""Which arrows among the genes rest on an experiment."""

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.learned import Learned
from netdag.util.arrays import Bools


def directed_by_experiment(network: Learned, n_genes: int) -> Bools:
    """Genes x genes, for a network in which the perturbations follow the genes.

    An arrow counts if a perturbation acts directly on just one of its ends, since to turn it would
    change what that perturbation predicts; or if it follows from such arrows alone.
    """
    from netdag.numerics.graphs.cpdag import cpdag_of

    genes = (slice(n_genes),) * 2
    acts = network.dag[n_genes:, :n_genes].astype(np.float32)
    one_sided = acts.T @ (1 - acts) > 0
    only_causes = Prior.none(n_genes).with_causes(np.full(len(acts), -1))
    with_causes, without = cpdag_of(network.dag, only_causes)[genes], cpdag_of(network.dag[genes])
    follows = (with_causes > with_causes.T) & ~(without > without.T)
    return (network.cpdag > network.cpdag.T)[genes] & (one_sided | one_sided.T | follows)
