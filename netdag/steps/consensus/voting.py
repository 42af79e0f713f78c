"""One network from the learners' networks and their subsamples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from netdag.numerics.graphs.extension import extension_of
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.graphs.votes import Votes, is_stable, tally
from netdag.numerics.learners.learned import Learned
from netdag.util import notes
from netdag.util.arrays import Bools, Floats

ENOUGH_VOTES = 0.4
"""Under a half, because subsamples see half of the cells and so miss weak edges that are true."""
ARROW_VOTES = 0.7
"""An arrow needs more than this share of its edge's subsamples. In real cells a bare majority
left 13% of the arrows that two experiments both drew pointing opposite ways, and this leaves 3%."""


@dataclass(frozen=True)
class Consensus:
    """The combined network, and the votes behind it.

    `support[i, j]` is the share of all votes that allow i → j. `direction_confidence[i, j]` is the
    share of the edge's votes that have the arrow i → j, among the votes that decided on arrows.
    """

    network: Learned
    support: Floats
    direction_confidence: Floats


def consensus_of(
    learned: Sequence[Learned], refits: Votes | None, prior: Prior, min_confidence: float = 0.0
) -> Consensus:
    """Keep the edges that have enough votes, and direct those whose votes mostly point one way.

    This is the paper preset's consensus. The fits to all cells have half of the votes, and the
    refits the other half.
    """
    polls = [tally(Votes.of(network.cpdag) for network in learned), *([refits] if refits else [])]
    adjacent, directed = _shares(polls)
    # The margin keeps rounding from deciding a tie.
    kept = (adjacent >= ENOUGH_VOTES - 1e-9) & (polls[0].adjacent > 0)
    if refits:
        kept &= (
            (refits.adjacent / refits.total >= min_confidence) | prior.required | prior.required.T
        )
    forced = kept & prior.irreversible()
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
    network = Learned(cpdag, extension_of(cpdag)[0], by_prior)
    return Consensus(network, _support(polls), _arrow_share(polls))


def averaged(learned: Learned, refits: Votes, prior: Prior, min_confidence: float) -> Consensus:
    """The edges of one learner's network, or of most of all its fits, if they have that confidence.

    An edge gets an arrow if enough of the refits that have the edge have the arrow too, and the
    fit to all cells does not disagree.
    """
    own, confidence = Votes.of(learned.cpdag), refits.adjacent / refits.total
    is_required = prior.required | prior.required.T
    kept = is_stable(own.adjacent > 0, refits.adjacent, refits.total, min_confidence) | is_required
    forced = kept & prior.irreversible() & ~prior.required.T
    is_supported = (refits.directed > ARROW_VOTES * refits.adjacent) & (
        own.directed == own.adjacent
    )
    arrows = forced | (kept & is_supported & ~forced.T)

    # Weights need a DAG. It takes the arrows first, and then each edge's likelier direction.
    leaning = refits.directed / refits.total + learned.dag
    leaning = leaning + 4 * arrows + 8 * forced + 16 * prior.required
    ways = kept & ((leaning > leaning.T) | np.triu(leaning == leaning.T))
    closing = _closing_cycles(ways, leaning + confidence)
    # A path leads from the head of such an edge to its tail, so turned round it closes no cycle.
    dag = (ways & ~closing) | (closing & ~forced).T
    if n_lost := int((closing & forced).sum()):
        notes.decide(
            f"{n_lost:,} edges of the subsamples were left out, since their only possible "
            "direction would close a cycle."
        )
    cpdag = (dag | (dag & ~arrows).T).astype(np.int8)
    by_prior = (cpdag > cpdag.T) & (learned.by_prior | (forced & ~(own.directed > 0)))
    network = Learned(cpdag, dag.astype(np.int8), by_prior)
    return Consensus(network, _support([own, refits]), _arrow_share([refits]))


def unchanged(learned: Learned) -> Consensus:
    """One learner's network, when there are no refits."""
    polls = [Votes.of(learned.cpdag)]
    return Consensus(learned, _support(polls), _arrow_share(polls))


def _shares(polls: Sequence[Votes]) -> tuple[Floats, Floats]:
    """The shares of votes that join i and j, and that have i → j. Each poll counts alike."""
    adjacent = np.mean([poll.adjacent / poll.total for poll in polls], axis=0)
    return adjacent, np.mean([poll.directed / poll.total for poll in polls], axis=0)


def _support(polls: Sequence[Votes]) -> Floats:
    return np.mean([(poll.adjacent - poll.directed.T) / poll.total for poll in polls], axis=0)


def _arrow_share(polls: Sequence[Votes]) -> Floats:
    adjacent, directed = _shares(polls)
    return np.divide(directed, adjacent, out=np.zeros_like(adjacent), where=adjacent > 0).round(12)


def _closing_cycles(arrows: Bools, strength: Floats) -> Bools:
    """Add the arrows from strongest to weakest, and mark those that would close a cycle."""
    component = connected_components(arrows, connection="strong")[1]
    tails, heads = np.nonzero(arrows & (component[:, None] == component))
    closing, reaches = np.zeros_like(arrows), np.eye(len(arrows), dtype=bool)
    for edge in np.argsort(-strength[tails, heads].round(9), kind="stable"):
        tail, head = int(tails[edge]), int(heads[edge])
        if reaches[head, tail]:
            closing[tail, head] = True
        else:
            reaches[reaches[:, tail]] |= reaches[head]
    return closing
