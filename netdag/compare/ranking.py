"""A score for every allowed regulator-target pair."""

import numpy as np

from netdag.arrays import Bools, Floats
from netdag.cells.decorrelate import decorrelate
from netdag.cells.network import CellNetwork
from netdag.cells.precision import CellPrecision


def score_pairs(
    expression: Floats,
    design: Floats,
    network: CellNetwork,
    precision: CellPrecision,
    allowed: Bools,
    edge_support: Floats,
) -> Floats:
    """p x p scores, where [i, j] is the evidence for i → j, and 0 where that is not allowed."""
    gram = decorrelate(expression, design, precision)[1].gram
    scale = np.sqrt(np.diag(gram))
    return np.abs(gram / np.outer(scale, scale)) * allowed
