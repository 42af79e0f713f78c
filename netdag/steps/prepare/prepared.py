"""The data as every later step sees it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from netdag.inputs.guides.design import Screen
from netdag.inputs.labels.columns import Labels
from netdag.inputs.names.gene_names import GeneNames
from netdag.inputs.values.scale import Scale
from netdag.numerics.cells.moments import cause_effects
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.tall import less, taken
from netdag.numerics.counts.measurement import Measurement
from netdag.util.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Responses:
    """The plain effects, as perturbations x all expressed `genes`, at these `columns` of the input.

    Where a perturbation has no replicates, its p- and q-values are NaN. `rests_on` is the number
    of the one guide behind an effect, or -1. `slopes` say how far each gene's logged counts follow
    its true log expression. `calibration` describes the tests of the control guides.
    """

    genes: list[str]
    columns: Ints
    differences: Floats
    errors: Floats
    p_values: Floats
    q_values: Floats
    rests_on: Ints
    slopes: Floats
    guides: "pd.DataFrame"
    calibration: dict[str, Any] | None

    def places_of(self, columns: Ints) -> Ints:
        order = np.argsort(self.columns)
        return order[np.searchsorted(self.columns, columns, sorter=order)]


@dataclass(frozen=True)
class Leaves:
    """Genes that can only be targets, and are each fitted apart: as `Prepared`, but sparse."""

    genes: list[str]
    columns: Ints
    expression: sparse.csr_array
    counts: sparse.csr_array | None

    def of_cells(self, cells: Ints) -> "Leaves":
        counts = None if self.counts is None else self.counts[cells]
        return replace(self, expression=self.expression[cells], counts=counts)


@dataclass(frozen=True)
class Programs:
    """Of all expressed `genes`, with the cells' standardised `activity`. `Found` has the rest.

    With groups, `even` is an activity that keeps the covariates, and whose mean ignores depth.
    """

    names: list[str]
    genes: list[str]
    loadings: Floats
    members: Bools
    activity: Floats
    stability: Floats
    reliability: Floats
    even: Floats | None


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
    - `screen`, `responses`: its design and plain effects.
    - `leaves`: with `preset: regulons`, the other expressed genes.
    - `has_neighbour_graph`: whether the known network was itself made from expression.
    - `umap`: the input's own, if it has one. `path`, `checksum`: what the input was.
    - `terms`: the covariate behind each of the first columns of `design`. `donors`: from `blocks`.
    - `scale`: that of the logs, if they are of UMIs. `incomplete`: genes that some samples lack.
    - `given_names`: the cells' names in the input, if some of those repeat.
    - `programs`: None unless they were sought. `rivals`: further causes that a step sets.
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
    screen: Screen | None
    leaves: Leaves | None
    has_neighbour_graph: bool = False
    responses: Responses | None = None
    umap: Floats | None = None
    path: str | None = None
    checksum: str = ""
    terms: list[str] = field(default_factory=list)
    donors: Labels | None = None
    scale: Scale | None = None
    incomplete: list[str] = field(default_factory=list)
    given_names: list[str] | None = None
    programs: Programs | None = None
    rivals: Floats | None = None
    factors: Factors | None = None
    measurement: Measurement | None = None

    @property
    def all_genes(self) -> list[str]:
        """The network's genes, and then the leaves."""
        return self.genes + self.leaves.genes if self.leaves else self.genes

    @property
    def all_columns(self) -> Ints:
        return np.r_[self.gene_columns, self.leaves.columns] if self.leaves else self.gene_columns

    def all_logs(self) -> Floats | sparse.csr_matrix:
        """Cells x all genes, both in the input's order."""
        cells, genes = np.argsort(self.cell_rows), np.argsort(self.all_columns)
        if self.leaves is None:
            return taken(self.expression, cells, genes)
        both = [sparse.csr_array(self.expression.astype(np.float32)), self.leaves.expression]
        return sparse.csr_matrix(sparse.hstack(both))[cells][:, genes]

    def of_leaves(self, chunk: Ints) -> "Prepared":
        """With some leaves in the place of the genes, not yet measured, and no perturbations."""
        assert self.leaves is not None
        counts = None if self.leaves.counts is None else self.leaves.counts[:, chunk]
        return replace(
            self,
            genes=[self.leaves.genes[gene] for gene in chunk],
            gene_columns=self.leaves.columns[chunk],
            expression=self.leaves.expression[:, chunk].toarray().astype(float),
            counts=counts,
            screen=None,
            measurement=None,
        )

    @property
    def analysed(self) -> Floats:
        """The cells x targets from which everything is learned."""
        return self.expression if self.measurement is None else self.measurement.values

    @property
    def causes(self) -> Floats:
        """A column of 0 and 1 for each perturbation. Learners see them after the genes."""
        own = self.screen.members.toarray() if self.screen else np.empty((len(self.cells), 0))
        return own if self.rivals is None else np.hstack([own, self.rivals])

    def variables(self) -> Floats:
        causes = self.causes
        return np.hstack([self.analysed, causes]) if causes.shape[1] else self.analysed

    def unperturbed(self, values: Floats) -> Floats:
        """Values less the perturbations' effects, which nothing else may be allowed to absorb."""
        if self.screen is None:
            return values
        members = self.screen.members
        return less(values, members, cause_effects(values, self.design, members))
