"""Reduce the cells to a Gram matrix, before and after de-correlation."""

from collections.abc import Mapping

from netdag.numerics.cells.moments import Moments, decorrelate
from netdag.numerics.cells.precision import CellPrecision
from netdag.steps.dependence.step import Dependence
from netdag.steps.prepare.prepared import Prepared

RAW = "raw"
"""Stands beside the names of the cell networks for Θ = I."""


def gather_moments(prepared: Prepared, dependences: Mapping[str, Dependence]) -> dict[str, Moments]:
    precisions = {RAW: CellPrecision.identity(len(prepared.cells))}
    precisions |= {name: dependence.fit.precision for name, dependence in dependences.items()}
    return {
        name: decorrelate(prepared.expression, prepared.design, precision)[1]
        for name, precision in precisions.items()
    }
