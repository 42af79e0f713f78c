"""The default estimate of the cells' precision Θ. It has no settings.

Each block's covariance is Σ = Σ_k w_k M_k, a mixture of the candidates in `components`, built from
the residuals of a working gene model. The weights w ≥ 0 are shared by all blocks, and maximise
the likelihood of genes that were held out from the M_k (`mixture`). Flexible candidates must also
pay for their optimism (`choice`). Gene model and weights alternate on a bounded sample of blocks
(`rounds`), and one pass then gives every block its Θ: Σ⁻¹, or in a general network the matrix
that is zero off the links and whose inverse equals Σ on them.

Θ = I is returned unless held-out gain minus optimism clears its standard error, and de-correlation
also simplifies the genes' model (`guard`).
"""

from functools import partial

import numpy as np
from scipy import sparse

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.cells.sample import batches
from netdag.numerics.learners.gene_model import GeneModel
from netdag.steps.dependence.fit import DependenceFit
from netdag.steps.dependence.mixture.batch import Batch
from netdag.steps.dependence.mixture.components import COMPONENTS
from netdag.steps.dependence.mixture.guard import CONVINCING, pair_costs, simplification
from netdag.steps.dependence.mixture.rounds import Round, alternate
from netdag.steps.dependence.mixture.training import LARGEST_PIECE, Training, unstacked
from netdag.steps.dependence.mixture.weights import SHRINKAGES, only, shrinkage_path
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.parallel import in_parallel, side_by_side
from netdag.util.progress import progress

FEW_GENES = 15
"""With fewer genes there are too few pairs for the guard to confirm even strong dependence."""

Details = dict[str, float | list[float]]


def estimate(
    expression: Floats,
    design: Floats,
    network: CellNetwork,
    background: sparse.csr_array | None,
    order: Ints | None,
    seed: int,
    clustered: bool = False,
) -> DependenceFit:
    """Fit Θ on `network` to cells x targets, scaled so that the mean of diag Σ is 1.

    `order` is the genes' causal order, if known. `clustered` says that the network was learned
    from expression; a given one is spared the guard when there are only a few genes.
    `n_parameters` is effective: the optimism of the fit, plus the free weights.
    """
    training = Training.of(expression, design, network, seed)
    if order is not None:
        order = np.argsort(np.argsort(order)[training.genes])
    raw = training.moments()
    if len(training.genes) < 2 or raw.n_samples < 4:
        notes.decide("The cells are treated as independent: the data are too few to tell.")
        return _independent(training, GeneModel.of_dag(raw, np.zeros(raw.gram.shape)), {})

    training, last, trace = alternate(training, background, raw, order)
    path, raw_model, whitened = side_by_side(
        partial(shrinkage_path, last.splits),
        partial(GeneModel.learned, raw, order),
        partial(training.moments, last.choice.precisions),
    )
    simpler = simplification(
        pair_costs(raw, raw_model),
        pair_costs(whitened, GeneModel.of_dag(whitened, last.model.coefficients)),
    )
    details: Details = {
        "objective_trace": trace,
        "simplification": simpler,
        "path_shrinkage": list(SHRINKAGES),
        "path_held_out": path,
    }
    if not last.beats_independence():
        notes.decide(
            "The cells are treated as independent: no model of their dependence predicted "
            "held-out genes clearly better than independence."
        )
        return _independent(training, raw_model, details)
    if simpler < CONVINCING and (clustered or len(training.genes) >= FEW_GENES):
        notes.decide(
            "The cells are treated as independent. Those in a block resemble each other, but "
            "removing that did not clearly reduce the chance correlations between genes, as it "
            "would for true dependence. Clustering alone creates such a resemblance."
        )
        return _independent(training, raw_model, details)
    return _dependent(training, last, details)


def _independent(training: Training, model: GeneModel, details: Details) -> DependenceFit:
    precision = BlockPrecision.identity(len(training.expression))
    details = details | NO_MIXTURE
    return DependenceFit(
        precision, *_all_genes(training, model, 1.0), 0.0, True, details, "mixture"
    )


def _dependent(training: Training, last: Round, details: Details) -> DependenceFit:
    n_cells, choice, to_residuals = len(training.expression), last.choice, last.model.to_residuals

    def fit(members: Ints) -> tuple[Floats, float]:
        batch = training.batch(members).transformed(to_residuals)
        covariance = np.tensordot(_weights_for(batch, choice.weights), batch.components(), 1)
        return batch.invert(covariance), np.einsum("mii->", covariance) / n_cells

    cells = list(batches(training.network.blocks()))
    fits = list(progress(in_parallel(fit, cells), "Estimating the cell precision", len(cells)))
    stacks, variance = [stack for stack, _ in fits], sum(share for _, share in fits)
    for stack in stacks:
        stack *= variance

    shares = choice.weights / choice.weights.sum()
    largest_first = sorted(zip(shares, COMPONENTS.values(), strict=False), reverse=True)
    parts = ", ".join(f"{share:.0%} {label}" for share, label in largest_first if share >= 0.05)
    notes.decide(f"Cross-validation over the genes chose this covariance among the cells: {parts}.")
    if not last.converged:
        notes.warn("The weights of the cells' covariance did not converge, and are approximate.")
    optimism = max(float(choice.optimism.sum()), 0.0) * n_cells
    return DependenceFit(
        unstacked(cells, stacks),
        *_all_genes(training, last.model, variance),
        n_parameters=optimism + int(np.count_nonzero(shares)) - 1,
        converged=last.converged,
        details=details | {"held_out_gain": float(choice.held_out.mean())} | _named(shares),
        estimator="mixture",
    )


def _weights_for(batch: Batch, weights: Floats) -> Floats:
    """Adapt the weights to a complete block that was too large to be sampled whole.

    Its sample covariance has k times the optimism of its k pieces', so it keeps a kth of its
    weight, and the identity gets the rest.
    """
    if batch.support is not None:
        return weights
    identity, sample = only("identity", len(weights)), only("sample", len(weights))
    moved = (weights @ sample) * (1 - 1 / np.ceil(batch.cells.shape[1] / LARGEST_PIECE))
    return weights + moved * (identity - sample)


def _named(shares: Floats) -> Details:
    """A weight for every component; those beyond the end of `shares` have none."""
    padded = np.pad(shares, (0, len(COMPONENTS) - len(shares))).tolist()
    return {f"weight_{name}": share for name, share in zip(COMPONENTS, padded, strict=True)}


NO_MIXTURE: Details = {"held_out_gain": 0.0} | _named(np.ones(1))
"""The details of independent cells."""


def _all_genes(training: Training, model: GeneModel, scale: float) -> tuple[Floats, Floats]:
    """B̂ and Ω̂ in the input's order. A gene that does not vary in the sample has no edges."""
    n_genes = training.expression.shape[1]
    coefficients, noise_variance = np.zeros((n_genes, n_genes)), np.empty(n_genes)
    coefficients[np.ix_(training.genes, training.genes)] = model.coefficients
    noise_variance[training.genes] = scale * model.noise_variance
    unused = np.setdiff1d(np.arange(n_genes), training.genes)
    noise_variance[unused] = training.expression[:, unused].var(axis=0)
    return coefficients, noise_variance
