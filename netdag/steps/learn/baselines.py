"""The network against two models without edges, on held-out cells."""

from dataclasses import dataclass

import numpy as np

from netdag.numerics.cells.moments import Moments
from netdag.numerics.learners.learned import Learned
from netdag.numerics.solvers.factor_analysis import factor_gain, factor_models
from netdag.util.arrays import Floats
from netdag.util.parallel import in_parallel

FACTOR_COUNTS = (1, 2, 4, 8, 16, 32)
"""The held-out likelihood is flat near its best, so doubling is fine enough."""
GENES_PER_FACTOR = 3
"""With fewer, the factors could mimic any network, and would be no model of their own."""
LEAST_GAIN = 0.0005
"""In log-likelihood per value. It stands for a thousandth of the unexplained variance."""


@dataclass(frozen=True)
class Baselines:
    """Gains over independent genes, in log-likelihood per held-out cell.

    `kind` is "network" if that clearly beats the factors, "nothing" if neither gains, and else
    "co-regulation".
    """

    kind: str
    network: float
    factors: float
    n_factors: int

    def factors_lead(self, n_genes: int) -> bool:
        return self.factors > max(self.network, 0) + LEAST_GAIN * n_genes


def compare_with_baselines(
    networks: list[Learned], halves: list[Moments], n_genes: int
) -> Baselines:
    """Halves 2k and 2k + 1 judge each other. The factors get the number that serves them best."""
    from netdag.numerics.learners import held_out

    genes = (slice(n_genes),) * 2
    counts = [count for count in FACTOR_COUNTS if count <= max(n_genes // GENES_PER_FACTOR, 1)]

    def gains(number: int) -> list[float]:
        own, observed = halves[number], held_out.measured_correlation(halves[number ^ 1])[genes]
        predicted = held_out.predicted_correlation(networks[number], own)[genes]
        models = factor_models(held_out.measured_correlation(own, positive=True)[genes], counts)
        of_factors = [factor_gain(*model, observed) for model in models]
        return [held_out.gain_over_independence(predicted, observed), *of_factors]

    by_half = np.array(list(in_parallel(gains, range(len(halves)))))
    by_split = (by_half[::2] + by_half[1::2]) / 2
    best = int(by_split[:, 1:].mean(axis=0).argmax())
    network, factors, least = by_split[:, 0], by_split[:, 1 + best], LEAST_GAIN * n_genes
    kind = "network" if _is_clear(network - factors, 0) else "co-regulation"
    if not (_is_clear(network, 0) or _is_clear(factors, least)):
        kind = "nothing"
    return Baselines(kind, float(network.mean()), float(factors.mean()), counts[best])


def _is_clear(gains: Floats, least: float) -> bool:
    return bool(gains.mean() > max(2 * gains.std(ddof=1) / np.sqrt(len(gains)), least))
