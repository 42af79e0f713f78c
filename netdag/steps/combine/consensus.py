"""One network from the learners' networks and their refits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.learned import Learned
from netdag.steps.resample.votes import Votes, tally
from netdag.util import notes
from netdag.util.arrays import Bools, Floats

ENOUGH_VOTES = 0.4
"""Under a half, because refits see half of the cells and so miss weak edges that are true."""


@dataclass(frozen=True)
class Consensus:
    """The combined network, and `support[i, j]`: the share of votes that allow i → j."""

    network: Learned
    support: Floats


def consensus_of(learned: Sequence[Learned], refits: Votes | None, prior: Prior) -> Consensus:
    """Keep the edges that have enough votes, and direct those whose votes mostly point one way.

    This is the paper preset's consensus. The fits to all cells have half of the votes, and the
    refits the other half.
    """
    polls = [tally(Votes.of(network.cpdag) for network in learned), *([refits] if refits else [])]
    adjacent = np.mean([poll.adjacent / poll.total for poll in polls], axis=0)
    directed = np.mean([poll.directed / poll.total for poll in polls], axis=0)
    # The margin keeps rounding from deciding a tie.
    kept = (adjacent >= ENOUGH_VOTES - 1e-9) & (polls[0].adjacent > 0)
    forced = kept & (prior.required | (prior.allowed & ~prior.allowed.T))
    arrows = forced | (kept & (2 * directed > adjacent + 1e-9) & ~forced.T)

    cyclic = _closing_cycles(arrows, strength=directed + 2 * forced + 2 * prior.required)
    graph = kept & ~(arrows & ~cyclic).T
    lost = cyclic & forced
    graph &= ~(lost | lost.T)
    if cyclic.any():
        notes.decide(
            f"The learners' directions formed cycles, so the {cyclic.sum()} least supported "
            "arrows on them were left undirected, or dropped where the prior fixes the direction."
        )

    cpdag = graph.astype(np.int8)
    by_data = np.any([(one.cpdag > one.cpdag.T) & ~one.by_prior for one in learned], axis=0)
    by_prior = np.any([one.by_prior for one in learned], axis=0) & ~by_data & (cpdag > cpdag.T)
    trust = max(one.trust for one in learned)
    network = Learned(cpdag, extension_of(cpdag)[0], by_prior, trust=trust)
    return Consensus(network, adjacent - directed.T)


def with_supported_arrows(learned: Learned, refits: Votes | None, prior: Prior) -> Consensus:
    """One learner's edges. An arrow stays if most of the refits that have its edge have it too."""
    polls = [Votes.of(learned.cpdag), *([refits] if refits else [])]
    adjacent = np.mean([poll.adjacent / poll.total for poll in polls], axis=0)
    directed = np.mean([poll.directed / poll.total for poll in polls], axis=0)
    supported = prior.irreversible() | (2 * polls[-1].directed > polls[-1].adjacent)
    doubted = (polls[0].directed > 0) & ~supported
    network = replace(
        learned, cpdag=learned.cpdag | doubted.T, by_prior=learned.by_prior & ~doubted
    )
    return Consensus(network, adjacent - directed.T)


def _closing_cycles(arrows: Bools, strength: Floats) -> Bools:
    """Add the arrows from strongest to weakest, and mark those that would close a cycle."""
    component = connected_components(arrows, connection="strong")[1]
    tails, heads = np.nonzero(arrows & (component[:, None] == component))
    accepted: nx.DiGraph = nx.empty_graph(len(arrows), nx.DiGraph)
    closing = np.zeros_like(arrows)
    for edge in np.argsort(-strength[tails, heads].round(9), kind="stable"):
        tail, head = int(tails[edge]), int(heads[edge])
        if nx.has_path(accepted, head, tail):
            closing[tail, head] = True
        else:
            accepted.add_edge(tail, head)
    return closing
