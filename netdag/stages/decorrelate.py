"""Stage: reduce the cells to a Gram matrix, before and after de-correlation."""

from collections.abc import Mapping

from netdag.cells.decorrelate import Moments, decorrelate
from netdag.cells.precision import CellPrecision
from netdag.prepare.prepared import Prepared
from netdag.stages.dependence import Dependence

RAW = "raw"
"""Stands beside the names of the cell networks for Θ = I."""


def gather_moments(prepared: Prepared, dependences: Mapping[str, Dependence]) -> dict[str, Moments]:
    precisions = {RAW: CellPrecision.identity(len(prepared.cells))}
    precisions |= {name: dependence.fit.precision for name, dependence in dependences.items()}
    return {
        name: decorrelate(prepared.expression, prepared.design, precision)[1]
        for name, precision in precisions.items()
    }
