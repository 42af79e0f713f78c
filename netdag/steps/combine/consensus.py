"""One network from the learners' networks and their refits."""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.learned import Learned
from netdag.steps.resample.votes import Votes, tally
from netdag.util import notes
from netdag.util.arrays import Bools, Floats, Graph

ENOUGH_VOTES = 0.4
"""Under a half, because refits see half of the cells and so miss weak edges that are true."""

_CYCLES = (
    "The learners' directions formed cycles, so the {} least supported arrows on them were left "
    "undirected, or dropped where the prior fixes the direction."
)


@dataclass(frozen=True)
class Consensus:
    """The combined network, and `support[i, j]`: the share of votes that allow i → j."""

    network: Learned
    support: Floats


def consensus_of(learned: Sequence[Learned], refits: Votes | None, prior: Prior) -> Consensus:
    """Keep the edges that have enough votes, and direct those whose votes mostly point one way.

    The fits to all cells have half of the votes, and the refits the other half.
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
        notes.decide(_CYCLES.format(cyclic.sum()))

    cpdag = graph.astype(np.int8)
    network = Learned(cpdag, extension_of(cpdag)[0], _by_prior(learned, cpdag))
    return Consensus(network, adjacent - directed.T)


def best_supported(learned: Sequence[Learned], refits: Votes | None, prior: Prior) -> Consensus:
    """The default's consensus. `learned` are the voters, the best fitting first.

    An edge needs the votes, as in `consensus_of`. An arrow needs
    most of the refits that have its edge, and no majority against it on all cells.
    """
    whole = tally(Votes.of(network.cpdag) for network in learned)
    polls = [whole, *([refits] if refits else [])]
    adjacent = np.mean([poll.adjacent / poll.total for poll in polls], axis=0)
    directed = np.mean([poll.directed / poll.total for poll in polls], axis=0)
    kept = (adjacent >= ENOUGH_VOTES - 1e-9) & (whole.adjacent > 0)
    forced = kept & (prior.required | (prior.allowed & ~prior.allowed.T))
    supported = 2 * polls[-1].directed > polls[-1].adjacent
    arrows = forced | (kept & supported & (whole.directed >= whole.directed.T) & ~forced.T)

    # Weights need a direction for every edge. Arrows go first, then the best learner's choices.
    leaning = learned[0].dag + directed / 2 + 2 * arrows + 4 * forced + 8 * prior.required
    ways = kept & ((leaning > leaning.T) | np.triu(leaning == leaning.T))
    cyclic = _closing_cycles(ways, leaning)
    dag = (ways & ~cyclic) | (cyclic & ~forced).T
    if n_lost := (cyclic & arrows).sum():
        notes.decide(_CYCLES.format(n_lost))
    cpdag = (dag | (dag & ~(arrows & ~cyclic)).T).astype(np.int8)
    network = Learned(cpdag, dag.astype(np.int8), _by_prior(learned, cpdag))
    return Consensus(network, adjacent - directed.T)


def _by_prior(learned: Sequence[Learned], cpdag: Graph) -> Bools:
    by_data = np.any([(one.cpdag > one.cpdag.T) & ~one.by_prior for one in learned], axis=0)
    return np.any([one.by_prior for one in learned], axis=0) & ~by_data & (cpdag > cpdag.T)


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
