"""The data as every later step sees it."""

from dataclasses import dataclass

from scipy import sparse

from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.counts.measurement import Measurement
from netdag.steps.prepare.gene_names import GeneNames
from netdag.util.arrays import Floats, Ints


@dataclass(frozen=True)
class Labels:
    """A label for each cell: cell i is called `names[codes[i]]`. Names are sorted and all used."""

    codes: Ints
    names: list[str]


@dataclass(frozen=True)
class Factors:
    """Hidden factors: the cells' `scores`, the `shares` of the targets' variance, top `genes`."""

    scores: Floats
    shares: list[float]
    genes: list[list[str]]


@dataclass(frozen=True)
class Prepared:
    """Kept cells and target genes, in an order that does not depend on the file's.

    - `cell_rows`, `gene_columns`, `background_columns`: where each stood in the input.
    - `expression`: cells x targets, logged, finite, not centred; no column is constant.
    - `background`: cells x background genes on the same scale up to a constant (float32), or None.
    - `design`: the intercept, then the covariates, which `covariates` names.
    - `strata`: cells share a number when they share cell type and all categorical covariates.
    - `known_network`: from `blocks` or `cell_network`. `groups`: from `group_by`.
    - `values`: what the input held: "counts", "log" or "as-is". `input_shape`: cells, genes.
    - `input_genes`: the names of all genes of the input, by which settings may refer to them.
    - `counts`, `sizes`: the targets' counts and the cells' library sizes, for the latent model.
    - `factors`, `measurement`: added by the step `measure`. The factors then end `design`.
    """

    cells: list[str]
    genes: list[str]
    cell_rows: Ints
    gene_columns: Ints
    expression: Floats
    background: sparse.csr_array | None
    background_columns: Ints
    cell_types: Labels
    design: Floats
    covariates: list[str]
    strata: Ints
    known_network: CellNetwork | None
    groups: Labels | None
    values: str
    imputed: bool
    input_shape: list[int]
    input_genes: GeneNames
    counts: sparse.csr_array | None
    sizes: Floats | None
    factors: Factors | None = None
    measurement: Measurement | None = None

    @property
    def analysed(self) -> Floats:
        """The cells x targets from which everything is learned."""
        return self.expression if self.measurement is None else self.measurement.values
