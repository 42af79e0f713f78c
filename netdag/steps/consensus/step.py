"""Turn learned graphs into tables of named edges."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netdag.numerics.learners.fit import fit_dag
from netdag.numerics.learners.learned import Learned
from netdag.numerics.solvers.least_squares import fitted_exactly
from netdag.settings.analysis import ConsensusSettings
from netdag.steps.consensus.experiments import directed_by_knowledge, supported_by_experiment
from netdag.steps.consensus.voting import Consensus, averaged, consensus_of, unchanged
from netdag.steps.consensus.within_types import holds_within
from netdag.steps.decorrelate.step import RAW
from netdag.steps.learn.leaves.nuisance import shows
from netdag.steps.pipeline import Stages
from netdag.util import notes
from netdag.util.errors import some


def network_table(network: Learned, stages: Stages) -> pd.DataFrame:
    """A row per edge between genes, in the order of `np.nonzero(network.dag)`.

    An undirected edge is written the way that the scored DAG has it, and weighed that way.
    """
    genes, weights = stages.prepared.genes, network.weights
    n_genes = len(genes)
    edges, names = np.nonzero(network.dag[:n_genes, :n_genes]), np.array(genes, dtype=object)
    table = pd.DataFrame(
        {
            "source": names[edges[0]],
            "target": names[edges[1]],
            "weight": weights[edges],
            "directed": network.cpdag.T[edges] == 0,
            "oriented_by_prior": network.by_prior[edges],
        }
    )
    if len(network.dag) > n_genes:
        is_tested = table["directed"] & supported_by_experiment(stages)[edges]
        is_known = directed_by_knowledge(network, stages.knowledge, n_genes)[edges]
        table["oriented_by_prior"] &= is_known & ~is_tested
        table["oriented_by_experiment"] = is_tested
    return table


@dataclass(frozen=True)
class Combined:
    """The consensus among the network's variables, and the `edges` of all genes, best first.

    `networks` has each learner's own edges, "raw" and "decorrelated".
    """

    consensus: Consensus
    edges: pd.DataFrame
    networks: dict[str, dict[str, pd.DataFrame]]


def combine(stages: Stages, settings: ConsensusSettings) -> Combined:
    _warn_of_exact_fits(stages)
    consensus, edges = _consensus_edges(stages, settings)
    names = {"raw": RAW, "decorrelated": stages.comparison.chosen}
    networks = {
        learner: {variant: network_table(learned[name], stages) for variant, name in names.items()}
        for learner, learned in stages.learned.items()
    }
    return Combined(consensus, _with_chunks(edges, stages), networks)


def _with_chunks(edges: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """An edge to a gene outside the network can only point at it."""
    if stages.chunks:
        edges = _beyond_programs(edges, stages)
    if not (found := [chunk.edges for chunk in stages.chunks if len(chunk.edges)]):
        return edges
    own, names = pd.concat(found), np.array(stages.prepared.all_genes, dtype=object)
    own = own.assign(source=names[own["source"]], target=names[own["target"]], learners="leaf")
    own = own.assign(directed=True, oriented_by_prior=True, oriented_by_experiment=False)
    own["direction_confidence"] = np.sign(own["confidence"])
    own["within_cell_types"] = pd.array([None] * len(own), dtype="boolean")
    both = pd.concat([table for table in (edges, own[edges.columns]) if len(table)])
    best_first = np.lexsort((-both["weight"].abs(), -both["confidence"].fillna(0)))
    return both.iloc[best_first].reset_index(drop=True)


def _beyond_programs(edges: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """The regulators' own edges must pass the test that the other genes' have."""
    genes, own = pd.Index(stages.prepared.genes), stages.chunks[0]
    assert own.beyond is not None
    ends = tuple(genes.get_indexer(edges[end]) for end in ("source", "target"))
    holds = shows(own.beyond[ends], edges["weight"].to_numpy(), own.beside_programs)
    holds |= stages.knowledge.required[ends]
    if not holds.all():
        notes.decide(
            f"{(~holds).sum():,} edges between regulators were left out, since the programs and "
            "cell types explain them. `programs: 0` leaves the programs out of this test."
        )
    return edges[holds].reset_index(drop=True)


def _consensus_edges(stages: Stages, settings: ConsensusSettings) -> tuple[Consensus, pd.DataFrame]:
    """The consensus, and its `network_table` with the evidence for each edge, best edge first."""
    prepared, refits, chosen = stages.prepared, stages.refits, stages.comparison.chosen
    learned, prior = stages.networks(chosen), stages.knowledge
    voters = [learned[name] for name in stages.comparison.voters]
    if settings.preset == "paper":
        consensus = consensus_of(voters, refits, prior, settings.min_confidence)
    elif refits:
        consensus = averaged(voters[0], refits, prior, settings.min_confidence)
    else:
        consensus = unchanged(voters[0])
    if consensus.network.fit is None:
        fit = fit_dag(stages.chosen_moments, consensus.network.dag)
        consensus = replace(consensus, network=replace(consensus.network, fit=fit))
    table = network_table(consensus.network, stages)
    edges = np.nonzero(consensus.network.dag[: len(prepared.genes), : len(prepared.genes)])

    confidence = direction = np.full(len(table), np.nan)
    if refits:
        confidence = refits.adjacent[edges] / refits.total
        direction = consensus.direction_confidence[edges]
    found = {name: (one.cpdag | one.cpdag.T)[edges] for name, one in learned.items()}
    agreeing = [",".join(name for name in found if found[name][row]) for row in table.index]
    table.insert(4, "confidence", confidence)
    table.insert(5, "direction_confidence", direction)
    table.insert(6, "learners", pd.Series(agreeing, dtype=object))
    # With only one type, nothing is known of this question.
    within = stages.cells.within_types
    holds = (
        holds_within(consensus.network.weights, within)[edges] if within else [None] * len(table)
    )
    table["within_cell_types"] = pd.array(holds, dtype="boolean")

    if (likely := stages.knowledge.likely) is not None:
        turned = (likely.T[edges] > 0) & ~table["directed"]
        table["in_prior_network"] = (likely[edges] > 0) | turned

    agreement = np.sum(list(found.values()), axis=0)
    best_first = np.lexsort((-table["weight"].abs(), -agreement, -np.nan_to_num(confidence)))
    return consensus, table.iloc[best_first].reset_index(drop=True)


def _warn_of_exact_fits(stages: Stages) -> None:
    exact = np.zeros(len(stages.prepared.genes), dtype=bool)
    for name, moments in stages.moments.items():
        for network in stages.networks(name).values():
            if network.fit and not moments.latent:
                left = network.fit.noise_variance
                exact |= fitted_exactly(moments.gram, left, moments.n_cells)[: len(exact)]
    if exact.any():
        notes.warn(
            "These genes are exact linear combinations of others (collinear), so their edges and "
            f"the likelihoods mean little: {some(np.array(stages.prepared.genes)[exact])}. "
            "Leave them out, or use more cells."
        )
