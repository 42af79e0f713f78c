"""One trust in the prior's likely edges, for all learners, refits, groups and genes."""

from dataclasses import replace

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.held_out import quick_network
from netdag.numerics.learners.likely import trust_in
from netdag.settings.base import Seeded
from netdag.steps.decorrelate.step import Decorrelated
from netdag.steps.learn.cross_validation import CrossValidation
from netdag.steps.learn.leaves.selection import GENES_PER_CHUNK, Selection
from netdag.steps.measure.measured import Programs
from netdag.util import notes

MOST_CHUNKS = 4
"""Their 2,000 genes tell the odds ratio closely enough."""


def weigh_prior(
    cells: Decorrelated,
    programs: Programs | None,
    validation: CrossValidation | None,
    prior: Prior,
    settings: Seeded,
) -> Prior:
    """Compare how often likely pairs and others are found without the prior's help."""
    assert prior.likely is not None and prior.outward is not None
    selection = Selection(cells, programs, validation, prior, 0, settings.seed)
    genes = slice(len(cells.measured.prepared.genes))
    dag = quick_network(selection.moments[0], prior).dag
    likely = (prior.likely > 0) & prior.allowed
    pairs = np.triu(prior.allowed | prior.allowed.T) & ~(prior.required | prior.required.T)
    pairs[:, genes.stop :] = False
    is_likely, is_found = [(likely | likely.T)[pairs]], [(dag | dag.T)[pairs] > 0]

    named = np.flatnonzero(prior.outward.likely.any(axis=0))
    drawn = np.random.default_rng(settings.seed).permutation(named)[: MOST_CHUNKS * GENES_PER_CHUNK]
    for start in range(0, len(drawn), GENES_PER_CHUNK):
        chunk = np.sort(drawn[start : start + GENES_PER_CHUNK])
        found, _ = next(selection.select(chunk, selection.rows_of(chunk)))
        allowed, required, weights = prior.outward.to(chunk)
        is_open = (allowed & ~required)[genes]
        is_likely.append(weights[genes][is_open] > 0)
        is_found.append(found[genes][is_open])

    if trust := trust_in(np.concatenate(is_likely), np.concatenate(is_found)):
        notes.decide(
            f"Without its help, the edges of `prior_network` had {np.exp(trust):,.1f} times the "
            "odds of other pairs to be found. They were favoured by that much."
        )
    else:
        notes.warn(
            "Without its help, the edges of `prior_network` were not clearly found more often than "
            "other pairs, so it was given no weight. Check that it suits these cells."
        )
    return replace(prior, trust=trust)
