"""What every estimator of the cells' dependence returns."""

from dataclasses import dataclass, field

from netdag.numerics.cells.precision import CellPrecision
from netdag.util.arrays import Floats


@dataclass(frozen=True)
class DependenceFit:
    """Θ̂, with the working gene model (B̂, Ω̂) whose residuals it was fitted to.

    `coefficients[i, j]` is the effect of gene i on gene j, and `noise_variance` the diagonal of
    Ω̂. `n_parameters` is what Θ̂ costs in BIC. `details` holds plain numbers and lists of
    numbers that describe the fit, for the summary and the report. `estimator` is "paper",
    "mixture", "filter" or "none".
    """

    precision: CellPrecision
    coefficients: Floats
    noise_variance: Floats
    n_parameters: float
    converged: bool
    details: dict[str, float | list[float]] = field(default_factory=dict)
    estimator: str = "none"
