"""Reduce the cells to a Gram matrix, before and after de-correlation."""

from collections.abc import Mapping
from dataclasses import replace

from netdag.numerics.cells.moments import Moments, decorrelate
from netdag.numerics.cells.precision import CellPrecision
from netdag.numerics.counts.rotation import Rotated
from netdag.steps.dependence.step import Dependence
from netdag.steps.prepare.prepared import Prepared

RAW = "raw"
"""Stands beside the names of the cell networks for Θ = I."""


def gather_moments(prepared: Prepared, dependences: Mapping[str, Dependence]) -> dict[str, Moments]:
    independent = CellPrecision.identity(len(prepared.cells))
    moments = {RAW: _moments(prepared, independent, independent)}
    for name, dependence in dependences.items():
        moments[name] = _moments(prepared, dependence.fit.precision, dependence.latent)
    return moments


def _moments(prepared: Prepared, measured: CellPrecision, true: CellPrecision | None) -> Moments:
    moments = decorrelate(prepared.variables(), prepared.design, measured)[1]
    if prepared.measurement is None or true is None:
        return moments
    return replace(
        moments,
        latent=Rotated.of(prepared.measurement, prepared.design, true, prepared.causes).latent(),
    )
