"""How a matrix's values turn into counts, and what those say of each gene's true variation."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from scipy import sparse

from netdag.inputs.values.scale import Scale
from netdag.inputs.values.umis import as_counts, settled, takes_counts, why_not_counts
from netdag.numerics.cells.entries import gene_sums
from netdag.settings.data import PrepareSettings
from netdag.steps.prepare.depth import library_sizes
from netdag.steps.prepare.tally import Tally
from netdag.util import notes
from netdag.util.arrays import Floats, Ints
from netdag.util.parallel import in_parallel


@dataclass(frozen=True)
class Counting:
    """For the kept cells: the value of one count once logs are undone, and the library size."""

    scale: Scale
    units: Floats
    sizes: Floats

    def counts(self, cells: Ints, values: sparse.csr_array) -> sparse.csr_array:
        return as_counts(self.scale.to_counts(values), self.units[cells])


def find_counting(
    tally: Tally, cell_rows: Ints, obs: pd.DataFrame, settings: PrepareSettings
) -> Counting | None:
    """None if the values are to be analysed as they are, or as their logs."""
    units = settled(tally.units[cell_rows])
    recovered = tally.scale.kind == "log" or bool(np.any(units != 1))
    if not takes_counts(why_not_counts(tally.sample, tally.scale, units), recovered, settings):
        return None
    if (inexact := np.isnan(units)).any():
        notes.warn(f"The counts of {inexact.sum():,} cells could only be recovered roughly.")
        units = np.where(inexact, np.nanmedian(units), units)
    if settings.size_factors is None and np.mean(units == 1) < 0.5:
        notes.decide("Each cell's library size is the one by which its values had been normalised.")
        return Counting(tally.scale, units, 1 / units)
    totals, n_genes = tally.totals[cell_rows] / units, len(tally.cells_detecting)
    sizes = library_sizes(obs, totals, n_genes, settings.size_factors)
    return Counting(tally.scale, units, np.ones(len(units)) if sizes is None else sizes)


def resolved_variance(
    pieces: Iterable[tuple[Ints, sparse.csr_array]], counting: Counting
) -> Floats:
    """For each gene, the variance of true log expression, times the share that counts resolve.

    A count y of mean s·m has E[y(y - 1)] = s²·E[m²], whatever the counting noise.
    """

    def moments(piece: tuple[Ints, sparse.csr_array]) -> Floats:
        inverse = 1 / counting.sizes[piece[0]]
        counts = counting.counts(*piece)
        _, squares, _, sums = gene_sums(counts, np.sqrt(inverse), np.ones(len(inverse)))
        return np.array([sums, squares - inverse @ counts])

    sums, products = reduce(np.add, in_parallel(moments, pieces))
    total, sums = counting.sizes.sum(), np.maximum(sums, 1)
    variance = np.log(np.maximum(products * total / sums**2, 1))
    return variance**2 / (variance + len(counting.sizes) / sums)
