"""A bounded sample of whole blocks, before and after de-correlation."""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import CellPrecision
from netdag.numerics.cells.tall import crossed
from netdag.util.arrays import Floats, Ints

MOST_CELLS = 1500


@dataclass(frozen=True)
class Sample:
    """The sampled `cells`, and their expression less the covariates' effects (cells x genes)."""

    cells: Ints
    before: Floats
    after: Floats


def draw_sample(
    expression: Floats,
    design: Floats,
    network: CellNetwork,
    precision: CellPrecision,
    random: np.random.Generator,
) -> Sample:
    """Draw blocks until they hold MOST_CELLS. Single cells show no dependence, so come last."""
    sizes = network.sizes
    order = np.lexsort((random.random(len(sizes)), sizes == 1))
    drawn = order[: np.searchsorted(np.cumsum(sizes[order]), MOST_CELLS) + 1]
    is_drawn = np.isin(network.labels, drawn)
    cells = np.flatnonzero(is_drawn)

    basis = column_space(design)
    before = expression[cells] - basis[cells] @ crossed(basis, expression)
    return Sample(cells, before, precision.among(cells).whiten(before))
