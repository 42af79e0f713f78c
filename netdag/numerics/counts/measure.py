"""From a matrix of counts to its `Measurement`."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from netdag.numerics.cells.moments import column_space
from netdag.numerics.counts.margin import fit_margin
from netdag.numerics.counts.measurement import Measurement
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.progress import progress


def measure(
    counts: sparse.csr_array,
    sizes: Floats,
    design: Floats,
    shifted: Mapping[int, Floats] | None = None,
    keeps_shares: bool = False,
) -> Measurement:
    """Fit each gene of cells x genes `counts` alone, given the cells' sizes and covariates.

    `shifted` marks, by gene, the cells in which an experiment moved it. No bell curve covers a
    knock-out, so that shift is fitted like a covariate, and then put back into the values.
    """
    n_cells, n_genes = counts.shape
    by_gene, basis, log_sizes = counts.tocsc(), column_space(design), np.log(sizes)
    values, shares = np.empty((n_genes, n_cells)), np.empty((n_genes, n_cells), dtype=np.float32)
    variance, reliability, bent = np.empty((3, n_genes))
    n_unfinished = 0
    for gene in progress(range(n_genes), "Fitting the counts"):
        own_basis, is_shifted = basis, shifted is not None and gene in shifted
        if shifted and is_shifted:
            shift = shifted[gene] - basis @ (basis.T @ shifted[gene])
            own_basis = np.column_stack([basis, shift / np.linalg.norm(shift)])
        margin = fit_margin(by_gene[:, [gene]].toarray()[:, 0].astype(float), log_sizes, own_basis)
        variance[gene], reliability[gene] = margin.variance, max(margin.resolved.mean(), 1e-9)
        spread, scaled = np.sqrt(margin.variance), margin.means / reliability[gene]
        values[gene], shares[gene] = spread * scaled, margin.expected / reliability[gene]
        if is_shifted:
            values[gene] += margin.effects[-1] * own_basis[:, -1]
        bent[gene] = scaled @ (margin.means**2 - margin.resolved) / (n_cells * spread * np.sqrt(2))
        n_unfinished += not margin.converged
    if n_unfinished:
        notes.warn(
            f"The count model of {n_unfinished:,} genes is approximate: it did not converge."
        )

    depths = np.maximum(shares.mean(axis=0, dtype=float), 1e-3)
    overlap = np.maximum(shares @ shares.T / n_cells, 1e-6).astype(float)
    curvature = bent.clip(0, np.sqrt(0.5))
    values /= np.sqrt(depths)
    noise = variance * np.maximum(1 / reliability - 1, 1e-6)
    return Measurement(
        np.ascontiguousarray(values.T),
        depths,
        variance,
        noise,
        overlap,
        curvature,
        shares if keeps_shares else None,
    )
