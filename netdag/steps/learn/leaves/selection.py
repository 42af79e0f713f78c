"""The regulators of a chunk of genes, in all cells and in halves of them."""

from dataclasses import replace

import numpy as np

from netdag.numerics.cells.crossed import Crossed
from netdag.numerics.cells.halves import draw_half
from netdag.numerics.cells.rows import Rows
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.fit import true_weights
from netdag.numerics.learners.leaves import select_regulators
from netdag.numerics.learners.likely import discounted
from netdag.steps.decorrelate.step import Decorrelated
from netdag.steps.learn.cross_validation import CrossValidation
from netdag.steps.learn.leaves.nuisance import as_drawn, held_fixed, nuisance_covariates
from netdag.steps.measure.measured import Programs
from netdag.steps.measure.step import fit_counts
from netdag.util import notes
from netdag.util.arrays import Bools, Floats, Ints

GENES_PER_CHUNK = 500
FOLDS = 12
"""Halves are made of whole folds, so one pass over the cells serves all refits."""


class Selection:
    """The network's variables in all cells and in each half, which all chunks share."""

    def __init__(
        self,
        cells: Decorrelated,
        programs: Programs | None,
        validation: CrossValidation | None,
        prior: Prior,
        n_refits: int,
        seed: int,
    ) -> None:
        self.cells, self.prior = cells, prior
        self.prepared = prepared = cells.measured.prepared
        nuisance, reliability = nuisance_covariates(cells.measured, programs)
        self.with_nuisance = rows = cells.whitened.rows.beside(cells.like_rows(nuisance))
        assert prior.outward is not None
        regulators = prior.outward.allowed[prior.outward.rows[: len(prepared.genes)]].sum(1) > 0
        held = held_fixed(rows.moments(), regulators, reliability)
        held -= rows.values.shape[1]
        fixed = cells.like_rows(as_drawn(nuisance, reliability, seed)[:, held])
        self.holds_programs = bool(np.isfinite(reliability[held]).any())
        self.variables = rows.given(np.hstack([rows.design, fixed]), len(prior.allowed))
        units = cells.dependence.units()
        units = np.arange(len(prepared.cells)) if units is None else units
        self.folds = np.random.default_rng(seed).permutation(units.max() + 1)[units] % FOLDS
        each_fold = np.arange(self.folds.max() + 1)
        self.samples = [each_fold >= 0, *(draw_half(each_fold, seed, k) for k in range(n_refits))]
        whole, *halves = (self.variables.moments(one[self.folds]) for one in self.samples)
        self.moments = [
            replace(one, correction=validation.correction if validation else 1.0)
            for one in (whole, *(half.as_a_repeat() for half in halves))
        ]

    def rows_of(self, chunk: Ints) -> Rows:
        # What the count model has to say of a chunk, it has said of the network's genes.
        with notes.collect(quiet=True):
            measured = fit_counts(self.prepared.of_leaves(chunk), self.cells.measured.design)
        return self.cells.rows_of(measured)

    def crossed_with(self, rows: Rows) -> Crossed:
        return Crossed(self.variables, rows, self.folds)

    def select(self, chunk: Ints, crossed: Crossed, sample: int) -> Bools:
        """Variables x genes. Sample 0 is all cells. A perturbation competes like any regulator."""
        moments, outward = self.moments[sample], self.prior.outward
        assert outward is not None
        covariances, totals = crossed.of(self.samples[sample], moments)
        allowed, required, likely = outward.to(chunk)
        n_samples, n_pairs = (
            (moments.latent or moments).n_samples,
            len(allowed) * outward.allowed.shape[1],
        )
        costs = discounted(np.log(n_samples * n_pairs), self.prior.trust or 0, likely.astype(float))
        costs = np.where(required, -1, np.where(allowed, costs, np.inf))
        true, noise = moments.true_covariance
        found = select_regulators(
            true + np.diag((1 - moments.correction) * noise),
            moments.correction * noise,
            np.ascontiguousarray(covariances.T, dtype=float),
            totals.astype(float),
            np.ascontiguousarray(costs.T),
            float(n_samples),
        )
        return found.T != 0

    def weighed(self, edges: Bools, crossed: Crossed, sample: int) -> Floats:
        """A row for each edge from a gene: its tail, its head within the chunk, and its weight."""
        moments = self.moments[sample]
        ends = np.nonzero(edges[: len(self.prepared.genes)])
        weights = true_weights(moments, crossed.of(self.samples[sample], moments)[0], edges)
        return np.column_stack([*ends, weights.toarray()[ends]])
