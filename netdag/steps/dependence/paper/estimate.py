"""The published estimate of Θ and B, given Ω̂."""

from typing import Any

import numpy as np

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.lasso import CUT_SHORT
from netdag.steps.dependence.fit import DependenceFit
from netdag.steps.dependence.paper.descent import Descent
from netdag.steps.dependence.paper.noise import NoiseVariances
from netdag.steps.dependence.paper.path import Path, fit_path
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.limits import MAX_ITERATIONS, PATH_LENGTH


def estimate(
    expression: Floats, network: CellNetwork, noise: NoiseVariances, **options: Any
) -> DependenceFit:
    """Θ̂ and the Lasso B̂ at the penalty of least BIC, for centred cells x genes.

    `options` are those of `solve`. Penalties in `details` are λ₁ / 2n.
    """
    descent, path = solve(expression, network, noise, **options)
    chosen, precision = path.chosen, descent.precision(path.estimate)
    return DependenceFit(
        precision=precision,
        coefficients=np.ascontiguousarray(path.estimate.coefficients),
        noise_variance=descent.noise_variance,
        n_parameters=precision.n_links + len(expression) - 1,
        converged=chosen.converged,
        details={
            "path_penalty": [point.penalty for point in path.points],
            "path_bic": [point.bic for point in path.points],
            "path_edges": [point.n_edges for point in path.points],
            "precision_penalty": descent.precision_penalty,
            "chosen_penalty": chosen.penalty,
            "objective_trace": chosen.trace,
            "one_iteration_objective": descent.first_round(chosen.penalty).objective,
        },
        estimator="paper",
    )


def solve(
    expression: Floats,
    network: CellNetwork,
    noise: NoiseVariances,
    precision_penalty: float | None = None,
    path_length: int = PATH_LENGTH,
    max_iterations: int = MAX_ITERATIONS,
) -> tuple[Descent, Path]:
    """Fit the path. The descent also gives the one-iteration estimate."""
    allowed = Prior.from_order(noise.order).allowed
    penalty = precision_penalty or _default_penalty(network, expression.shape[1])
    descent = Descent(expression, network, allowed, noise.values, penalty)
    path = fit_path(descent, path_length, max_iterations)
    if not path.chosen.converged:
        notes.warn(
            f"Block coordinate descent had not converged after {max_iterations} rounds. "
            "Raise `max_iterations` or `precision_penalty`, or use smaller blocks."
        )
    if path.chosen is path.points[-1] and len(path.points) < path_length:
        notes.warn(CUT_SHORT)
    _warn_if_dense(network, expression.shape[1])
    return descent, path


def _default_penalty(network: CellNetwork, n_genes: int) -> float:
    """The paper keeps λ₂ = 0.01 to small blocks. The one other value that it names is p / 10."""
    if network.sizes.max() <= n_genes:
        return 0.01
    notes.decide(
        f"The penalty λ₂ on the cell precision was raised from 0.01 to {n_genes / 10:g}, since a "
        "block has more cells than there are target genes."
    )
    return n_genes / 10


def _warn_if_dense(network: CellNetwork, n_genes: int) -> None:
    """Each cell is regressed on its neighbours, with only the genes as observations."""
    neighbours = 2 * network.n_links / len(network.labels)
    if network.links is None and network.sizes.max() >= n_genes:
        cause = f"A block has {network.sizes.max()} cells"
    elif neighbours > n_genes / 2:
        cause = f"A cell has {neighbours:.0f} neighbours on average"
    else:
        return
    notes.warn(
        f"{cause}, too many for {n_genes} target genes: the published estimator overfits, and its "
        "de-correlation can spoil the network. Use `preset: default`, smaller blocks or a larger "
        "`precision_penalty`."
    )
