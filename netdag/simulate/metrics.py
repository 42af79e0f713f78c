"""How close an estimate is to the truth. Graphs are p x p arrays, non-zero at their edges."""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.cpdag import cpdag_of
from netdag.util.arrays import Floats, Ints


@dataclass(frozen=True)
class Accuracy:
    """An accuracy counts the pairs of genes by how the estimate and the truth join them.

    A true positive has the right direction too. A `misdirected` pair is joined in both graphs,
    but not in the same way. False positives are joined in the estimate alone, and false negatives
    in the truth alone.
    """

    true_positives: int
    misdirected: int
    false_positives: int
    false_negatives: int

    @property
    def edges(self) -> int:
        return self.true_positives + self.misdirected + self.false_positives

    @property
    def fdr(self) -> float:
        """The share of estimated edges that are not true positives."""
        return (self.misdirected + self.false_positives) / max(self.edges, 1)

    @property
    def jaccard(self) -> float:
        """TP / (estimated edges + true edges - TP), and 1 for two empty graphs."""
        union = self.edges + self.misdirected + self.false_negatives
        return self.true_positives / union if union else 1.0

    @property
    def shd(self) -> int:
        """The structural Hamming distance: how many pairs differ."""
        return self.misdirected + self.false_positives + self.false_negatives


def dag_accuracy(estimate: np.ndarray, truth: np.ndarray) -> Accuracy:
    """Compare two graphs as they stand, directions included."""
    found, real = _marks(estimate), _marks(truth)
    return Accuracy(
        true_positives=int(np.sum((found > 0) & (found == real))),
        misdirected=int(np.sum((found > 0) & (real > 0) & (found != real))),
        false_positives=int(np.sum((found > 0) & (real == 0))),
        false_negatives=int(np.sum((found == 0) & (real > 0))),
    )


def cpdag_accuracy(estimate: np.ndarray, true_dag: np.ndarray) -> Accuracy:
    """Compare an estimated CPDAG with the CPDAG of the true DAG."""

    return dag_accuracy(estimate, cpdag_of((true_dag != 0).astype(np.int8)))


def skeleton_accuracy(estimate: np.ndarray, truth: np.ndarray) -> Accuracy:
    """Compare two graphs without their directions."""
    return dag_accuracy((estimate != 0) | (estimate.T != 0), (truth != 0) | (truth.T != 0))


def _marks(graph: np.ndarray) -> Ints:
    """Code each pair i < j as 0 for no edge, 1 for i → j, 2 for j → i and 3 for i - j."""
    return ((graph != 0) + 2 * (graph.T != 0))[np.triu_indices(len(graph), k=1)]


def strongest_edges(coefficients: Floats, n_edges: int) -> Floats:
    """Set all but the `n_edges` coefficients of largest magnitude to zero."""
    kept = np.zeros(coefficients.shape)
    strongest = np.argsort(-np.abs(coefficients), axis=None, kind="stable")[:n_edges]
    kept.flat[strongest] = coefficients.flat[strongest]
    return kept


def roc(coefficients: Floats, truth: np.ndarray, thresholds: Floats) -> tuple[Ints, Ints]:
    """Return the numbers of false and of true edges whose magnitude exceeds each threshold."""
    above = np.abs(coefficients[coefficients != 0]) > np.asarray(thresholds)[:, None]
    real = truth[coefficients != 0] != 0
    return above[:, ~real].sum(axis=1), above[:, real].sum(axis=1)


def precision_error(estimate: BlockPrecision, truth: BlockPrecision) -> float:
    """Return ‖Θ̂ - Θ‖² over the size of Θ's support.

    The data leave the scale of Θ free, so both are first scaled to a mean cell variance of 1.
    """
    found, real = (_mean_variance(each) * each.to_sparse() for each in (estimate, truth))
    return float(np.sum((found - real).data ** 2) / real.nnz)


def _mean_variance(precision: BlockPrecision) -> float:
    total = sum(np.linalg.trace(np.linalg.inv(stack)).sum() for _, stack in precision.stacks())
    return float(total / precision.n_cells)


def held_out_log_likelihood(
    expression: Floats, coefficients: Floats, noise_variance: Floats, precision: BlockPrecision
) -> float:
    """Return the matrix normal log density of a test draw under (B, Ω, Θ), constants included."""
    n_cells, n_genes = expression.shape
    residuals = precision.whiten(expression - expression @ coefficients)
    normaliser = n_cells * np.log(2 * np.pi * noise_variance).sum() - n_genes * precision.log_det()
    return float(-(normaliser + np.sum(residuals**2 / noise_variance)) / 2)
