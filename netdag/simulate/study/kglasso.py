"""The Kronecker graphical Lasso (Allen and Tibshirani 2010), one of the paper's competitors.

It alternates between Θ and the genes' precision Ψ⁻¹, and so makes Ψ⁻¹ sparse rather than B.
"""

import numpy as np

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.solvers.graphical_lasso import graphical_lasso, resume_graphical_lasso
from netdag.numerics.solvers.lasso import penalty_grid
from netdag.util import notes
from netdag.util.arrays import Floats, Ints

PATH_LENGTH = 10
MOST_ROUNDS = 30
TOLERANCE = 1e-2


def kglasso(
    expression: Floats, network: CellNetwork, order: Ints, precision_penalty: float
) -> tuple[Floats, Floats, BlockPrecision]:
    """Estimate B, the diagonal of Ω, and Θ. The penalty falls until BIC twice fails to improve."""
    n_cells, n_genes = expression.shape
    genes, solution = np.diag(1 / np.mean(expression**2, axis=0)), None
    _, covariance = _fit_cells(expression, network, genes, precision_penalty)
    scores: list[float] = []
    for penalty in penalty_grid(covariance, ~np.eye(n_genes, dtype=bool), PATH_LENGTH):
        for _ in range(MOST_ROUNDS):
            cells, covariance = _fit_cells(expression, network, genes, precision_penalty)
            solution = resume_graphical_lasso(solution, covariance, penalty, None, TOLERANCE / 10)
            previous, genes = genes, solution.precision
            if np.linalg.norm(genes - previous) <= TOLERANCE * np.linalg.norm(genes):
                break
        else:
            notes.warn(f"KGLasso had not converged after {MOST_ROUNDS} rounds.")
        # ln det Θ is zero, and a common factor of Ψ⁻¹ is fitted to undo the penalty's shrinkage.
        misfit = n_genes * np.log(np.vdot(covariance, genes)) - np.linalg.slogdet(genes)[1]
        bic = n_cells * misfit + np.log(n_cells) * np.count_nonzero(np.triu(genes, k=1))
        if bic < min(scores, default=np.inf):
            best = genes * n_genes / np.vdot(covariance, genes), cells
        scores.append(bic)
        if np.argmin(scores) < len(scores) - 2:
            break
    return *factor_in_order(best[0], order), best[1]


def _fit_cells(
    expression: Floats, network: CellNetwork, gene_precision: Floats, precision_penalty: float
) -> tuple[BlockPrecision, Floats]:
    """Return Θ and XᵀΘX / n. det Θ is held at 1, or its scale would drift to evade the penalty."""
    blocks, penalty = network.blocks(), precision_penalty / len(gene_precision)
    matrices = []
    for block in blocks:
        covariance = expression[block] @ gene_precision @ expression[block].T / len(gene_precision)
        support = network.support(block)
        matrices.append(graphical_lasso(covariance, penalty, support, tolerance=TOLERANCE / 10))
    scale = np.exp(BlockPrecision(blocks, matrices).log_det() / len(expression))
    precision = BlockPrecision(blocks, [matrix / scale for matrix in matrices])
    whitened = precision.whiten(expression)
    return precision, whitened.T @ whitened / len(expression)


def factor_in_order(gene_precision: Floats, order: Ints) -> tuple[Floats, Floats]:
    """Return the B that obeys `order`, and the diagonal of Ω, with Ψ⁻¹ = (I - B) Ω⁻¹ (I - B)ᵀ."""
    last_first = np.ix_(order[::-1], order[::-1])
    factor = np.empty(gene_precision.shape)
    factor[last_first] = np.linalg.cholesky(gene_precision[last_first])
    return np.eye(len(order)) - factor / np.diag(factor), np.diag(factor) ** -2
