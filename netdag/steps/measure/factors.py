"""Hidden factors, such as the cell cycle, and the choice of how many to remove.

A component can also be the effect of the targets: a regulator's own targets form one. To remove
that would remove the network. So a component goes only if the network fits the cells better with
it as the targets' cause than as their effect.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from netdag.numerics.cells.moments import Moments, column_space
from netdag.numerics.counts.latent import Latent
from netdag.numerics.counts.measurement import Measurement
from netdag.numerics.learners.gene_model import GeneModel
from netdag.numerics.solvers.selection import select_parents
from netdag.steps.measure.components import Components, principal_components
from netdag.util.arrays import Bools, Floats, Ints

MOST_FACTORS = 10
MOST_CELLS = 6000

LEAST_SHARE = 0.08
LEFT_SHARE = 0.02
"""Without background genes, a factor and a module differ only in size. A component of the targets
must then hold the first share of their variance, and is cut down to the second."""

_MOST_PARENTS = 100


def hidden_factors(
    targets: Floats,
    background: sparse.csr_array | None,
    design: Floats,
    blocks: Ints | None,
    counts: Callable[[Ints], Measurement] | None,
    wanted: int | None,
    seed: int,
) -> tuple[Floats, Components]:
    """The scores (cells x factors), and the components behind them.

    `counts` measures the targets in some cells, if they are counts. `wanted` None is automatic.
    """
    random, basis = np.random.default_rng([seed, 1]), column_space(design)
    sample = np.sort(random.permutation(len(targets))[:MOST_CELLS])
    values = targets if background is None else background
    half = _half(None if blocks is None else blocks[sample], len(sample), random)
    found = principal_components(values, basis, sample, half, wanted or MOST_FACTORS)
    count, unknown = wanted or found.n_pervasive, None
    if background is None and wanted is None:
        count = min(count, int(np.sum(found.eigenvalues > LEAST_SHARE * targets.shape[1])))
    scores = found.scores[:, :count]
    if background is None:
        unknown = _unknown_shares(found, count)
        scores = scores * np.sqrt(1 - unknown) + random.normal(size=scores.shape) * np.sqrt(unknown)
    if wanted is None and count:
        both, local = np.hstack([targets[sample], scores[sample]]), column_space(basis[sample])
        both -= local @ (local.T @ both)
        moments = Moments(both.T @ both, len(sample), local.shape[1])
        if counts and background is not None:
            moments = _true_moments(counts(sample), both[:, -count:], local)
        scores = scores[:, : _best_count(moments, count, unknown)]
    return scores, found


def _half(blocks: Ints | None, n_cells: int, random: np.random.Generator) -> Bools:
    if blocks is not None:
        half = (random.permutation(blocks.max() + 1) % 2 == 0)[blocks]
        if 0.2 < half.mean() < 0.8:
            return half
    return random.permutation(n_cells) % 2 == 0


def _unknown_shares(found: Components, count: int) -> Floats:
    """The share of each component of the targets that is their own variation, and no factor's.

    Removing all of a component would make every two genes correlate negatively. So the factor is
    drawn given the genes, as in probabilistic PCA, which leaves this share in.
    """
    n_genes, eigenvalues = len(found.genes), found.eigenvalues[:count]
    rest = max(n_genes - eigenvalues.sum(), 0) / max(n_genes - count, 1)
    return np.minimum(max(rest, LEFT_SHARE * n_genes) / eigenvalues, 1)


def _true_moments(measurement: Measurement, scores: Floats, basis: Floats) -> Moments:
    """Those of true expression, then of the factors.

    The background shows the targets' true values better than their own counts do, so beside
    those counts even its effects would look like causes.
    """
    n_cells, n_genes = measurement.values.shape
    both = np.hstack([measurement.values * np.sqrt(measurement.depths)[:, None], scores])
    both -= basis @ (basis.T @ both)
    covariance, genes = both.T @ both / max(n_cells - basis.shape[1], 1), (slice(n_genes),) * 2
    covariance[genes] = measurement.corrected(covariance[genes] - np.diag(measurement.noise))
    latent = Latent(covariance, np.pad(measurement.pair_noise, (0, scores.shape[1])), n_cells)
    n_samples = max(round(latent.working_size), 20)
    return Moments(n_samples * latent.positive, n_samples)


def _best_count(moments: Moments, n_factors: int, unknown: Floats | None) -> int:
    """How many of the factors, which follow the genes in `moments`, fit better as their causes.

    Each answer is a DAG among genes and factors, with its BIC. Factors that were drawn given the
    genes have a known likelihood as their effects, by the variances `unknown`.
    """
    n_samples, variances = moments.n_samples, np.diag(moments.gram)
    factors = np.arange(len(variances))[-n_factors:]
    genes = np.flatnonzero(variances[:-n_factors] > 1e-12 * variances.max())
    penalty = np.log(n_samples * len(genes))

    def costs(model: GeneModel, columns: Ints | slice) -> Floats:
        left = model.noise_variance * moments.n_cells / np.maximum(variances[columns], 1e-300)
        return n_samples * np.log(left.clip(1e-300)) + penalty * (model.coefficients != 0).sum(
            axis=0
        )

    if unknown is None:
        allowed = np.zeros(moments.gram.shape, dtype=bool)
        allowed[np.ix_(genes, factors)] = True
        most = min(_MOST_PARENTS, max(1, n_samples // 4))
        dag = select_parents(moments.gram, n_samples, allowed, np.zeros_like(allowed), most)
        as_effects = costs(GeneModel.of_dag(moments, dag), slice(None))[factors]
    else:
        as_effects = n_samples * np.log(unknown)
    totals = []
    for count in range(n_factors + 1):
        among_genes = costs(
            GeneModel.learned(_given(moments, factors[:count]).among(genes), None), genes
        )
        # A factor acts on all genes, so nothing is paid for choosing which.
        loadings = count * len(genes) * np.log(n_samples)
        totals.append(among_genes.sum() + loadings + as_effects[count:].sum())
    return int(np.argmin(totals))


def _given(moments: Moments, causes: Ints) -> Moments:
    gram = moments.gram
    fitted = gram[:, causes] @ np.linalg.solve(gram[np.ix_(causes, causes)], gram[causes])
    return Moments(gram - (1 - 1e-9) * fitted, moments.n_cells, moments.n_covariates + len(causes))
