"""Figures of the programs."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netdag.plot.style import DIVERGING, PASTELS, axis_for, literal
from netdag.util.errors import NetdagError

if TYPE_CHECKING:
    from netdag.output.result import Result

_MOST_GENES = 60


def program_genes(result: "Result", ax: Axes | None = None) -> Axes:
    """The leading genes of each program, and their loadings in all."""
    names, members = list(_activity(result)), result.programs
    assert members is not None
    each = int(np.clip(_MOST_GENES // len(names), 2, 10))
    leading = members.groupby("program", sort=False).head(each)["gene"].unique()
    loadings = members.pivot_table("loading", "program", "gene").loc[names, leading]
    return heat_map(loadings.fillna(0), ax, "Gene", "Loading")


def programs_by_type(result: "Result", ax: Axes | None = None) -> Axes:
    """Each program's mean activity in each cell type."""
    means = _activity(result).groupby(result.adata.obs["cell_type"], observed=True).mean()
    if len(means) < 2:
        raise NetdagError("There is no map of programs by cell type: `cell_type` was not set.")
    return heat_map(means, ax, "Program", "Mean activity, in standard deviations")


def heat_map(table: pd.DataFrame, ax: Axes | None, across: str, scale: str) -> Axes:
    ax = axis_for(ax, (10.8, 4.2), xlabel=across)
    limit = max(np.abs(table.to_numpy()).max(), 0.1)
    image = ax.imshow(
        table, DIVERGING, vmin=-limit, vmax=limit, aspect="auto", interpolation="none"
    )
    ax.set_xticks(range(table.shape[1]), map(literal, table.columns), rotation=90, fontsize=8)
    ax.set_yticks(range(len(table)), map(literal, table.index), fontsize=8)
    ax.figure.colorbar(image, ax.inset_axes((1.02, 0.1, 0.015, 0.8)), label=scale)
    return ax


def program_of_genes(result: "Result") -> pd.Series:
    """By gene, the program in which its loading is highest."""
    if result.programs is None:
        return pd.Series(dtype=object)
    return result.programs.sort_values("loading", kind="stable").groupby("gene")["program"].last()


def program_colours(result: "Result", genes: pd.Index) -> dict[str, str]:
    """For the programs with most of these genes."""
    sizes = program_of_genes(result).reindex(genes).value_counts()
    return dict(zip(sizes.index, PASTELS.split(), strict=False))


def _activity(result: "Result") -> pd.DataFrame:
    if (activity := result.program_activity) is None or activity.empty:
        raise NetdagError("There are no programs.")
    return activity
