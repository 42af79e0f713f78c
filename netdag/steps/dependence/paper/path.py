"""Run the descent along falling penalties, each from the last solution, and choose by BIC."""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.solvers.lasso import dag_bic, improves, penalty_grid
from netdag.steps.dependence.paper.descent import Descent, Iterate
from netdag.util.progress import progress


@dataclass(frozen=True)
class Point:
    """How the descent ended at one penalty. `trace` is its objective after each round."""

    penalty: float
    bic: float
    n_edges: int
    trace: list[float]
    converged: bool


@dataclass(frozen=True)
class Path:
    """All points, and the estimate at the `chosen` one."""

    points: list[Point]
    chosen: Point
    estimate: Iterate


def fit_path(descent: Descent, length: int, max_iterations: int) -> Path:
    """Start at the empty DAG. The path ends early if a gene's regression saturates."""
    current = descent.fit_cells(np.zeros(descent.allowed.shape), 0.0)
    penalties = penalty_grid(current.gram / descent.n_cells, descent.allowed, length)
    points: list[Point] = []
    for penalty in progress(penalties.tolist(), "Lasso penalties"):
        current, trace, converged = descent.run(penalty, current, max_iterations)
        bic = dag_bic(current.gram, current.coefficients, descent.n_cells, current.log_det)
        if points and bic == np.inf:
            break
        point = Point(penalty, bic, int(np.count_nonzero(current.coefficients)), trace, converged)
        if not points or improves(bic, min(earlier.bic for earlier in points)):
            chosen, estimate = point, current
        points.append(point)
    return Path(points, chosen, estimate)
