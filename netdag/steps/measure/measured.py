"""The cells with the model of how their expression was measured."""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import without_causes
from netdag.numerics.counts.measurement import Measurement
from netdag.steps.prepare.prepared import Prepared
from netdag.util.arrays import Bools, Floats


@dataclass(frozen=True)
class Programs:
    """Programs of co-expressed genes, which a step can be asked to allow for.

    `loadings` and `members` are `genes` x programs, and `activity` is cells x programs, with unit
    variance. `stability` says how well each replicates between halves of the cells, and
    `reliability` is the share of its activity that is not noise. With groups, `even` is an activity
    that keeps the covariates, and whose mean does not depend on depth.
    """

    names: list[str]
    genes: list[str]
    loadings: Floats
    members: Bools
    activity: Floats
    stability: Floats
    reliability: Floats
    even: Floats | None


@dataclass(frozen=True)
class Factors:
    """Hidden factors: the cells' `scores`, the `shares` of the targets' variance, top `genes`."""

    scores: Floats
    shares: list[float]
    genes: list[list[str]]


@dataclass(frozen=True)
class Measured:
    """The `prepared` cells with their hidden `factors` and, for counts, their `measurement`.

    `design` is that of the covariates, followed by the factors. `strong` marks the perturbations
    that clearly change their own gene.
    """

    prepared: Prepared
    design: Floats
    factors: Factors | None
    measurement: Measurement | None
    strong: Bools

    @property
    def analysed(self) -> Floats:
        """The cells x targets from which everything is learned."""
        return self.prepared.expression if self.measurement is None else self.measurement.values

    def variables(self) -> Floats:
        """The targets, and then the perturbations."""
        causes = self.prepared.causes
        return np.hstack([self.analysed, causes]) if causes.shape[1] else self.analysed

    def unperturbed(self, values: Floats) -> Floats:
        screen = self.prepared.screen
        return without_causes(values, self.design, screen.members) if screen else values
