"""What every learner returns."""

from dataclasses import dataclass

from netdag.arrays import Bools, Floats, Graph


@dataclass(frozen=True)
class Learned:
    """A learned network.

    `cpdag` obeys the prior and has no directed cycle. `dag` is the member of its class that is
    scored. `by_prior[i, j]` marks an edge i → j that the data alone left undirected.
    `coefficients` is set only by a learner whose weights are not the least-squares fit of `dag`.
    """

    cpdag: Graph
    dag: Graph
    by_prior: Bools
    coefficients: Floats | None = None
