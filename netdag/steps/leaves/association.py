"""How strongly each regulator goes with each gene, directly or not."""

import numpy as np

from netdag.steps.leaves.rows import Rows
from netdag.util.arrays import Floats

TYPICAL_CORRELATION = 0.1
"""The spread of true correlations that is expected before the cells are seen."""


def association(regulators: Rows, genes: Rows) -> tuple[Floats, Floats]:
    """The expected true correlations (regulators x genes), and their z-scores.

    Counting noise shrinks a correlation by the root of the two reliabilities. Undoing that would
    put the worst measured genes on top, so each estimate is shrunk as far as it is uncertain.
    """
    first, second = (_standardised(rows.values) for rows in (regulators, genes))
    n_cells = len(first)
    # Two rare genes that meet in one doublet would otherwise look certain.
    scatter = np.maximum((first**2).T @ second**2 / n_cells, 1)
    scores = first.T @ second / np.sqrt(n_cells * scatter)
    information = n_cells * np.outer(regulators.reliability, genes.reliability) / scatter
    expected = scores * np.sqrt(information) / (information + TYPICAL_CORRELATION**-2)
    return expected.clip(-1, 1).astype(np.float32), scores.astype(np.float32)


def _standardised(values: Floats) -> np.ndarray:
    return (values / np.maximum(np.sqrt(np.mean(values**2, axis=0)), 1e-12)).astype(np.float32)
