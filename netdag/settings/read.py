"""Settings for opening an input."""

from typing import Annotated, Literal

from netdag.settings.base import File, Listed, StepSettings


class ScreenSettings(StepSettings):
    perturbation: str | None = None
    """The `obs` column that names each cell's perturbed genes or guides, such as `STAT1g2` or
    `A+B`."""

    control: Annotated[list[str] | None, Listed] = None
    """The labels of control cells. By default the usual ones, such as `control` and `NT`."""


class ReadSettings(ScreenSettings):
    cell_labels: File = None
    """A table of cell names and labels. Its columns join `obs`, matched by cell name."""

    cell_type_pattern: str | None = None
    """A regular expression whose first group takes the cell type from each cell's name."""

    genes_in: Literal["auto", "rows", "columns"] = "auto"
    """Where the genes of a CSV or TSV matrix are. `auto` tells from the names."""

    genome: str | None = None
    """The genome to read from data that hold several."""

    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark of a text matrix. Needed only if its numbers, like 1,234, do not tell."""

    encoding: str | None = None
    """The encoding of a matrix or label table that is not Unicode, such as `cp1251` or `gbk`."""
