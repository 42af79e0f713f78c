"""The figure of how well the genes are measured."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from netdag.plot.style import BLUE, INK, axis_for, literal
from netdag.util.errors import NetdagError
from netdag.util.limits import SHALLOW

if TYPE_CHECKING:
    from netdag.output.result import Result


def reliability(result: "Result", ax: Axes | None = None) -> Axes:
    """Each gene's reliability against its mean count. The best and the worst gene are named."""
    if (genes := result.reliability) is None:
        raise NetdagError("There are no reliabilities, because the run had no model of counts.")
    ax = axis_for(ax, xlabel="Mean count per cell", ylabel="Reliability", xscale="log", ylim=(0, 1))
    ax.scatter(genes["mean_count"], genes["reliability"], 12, BLUE, alpha=0.6, lw=0, clip_on=False)
    ax.axhline(SHALLOW, color=INK, lw=0.8, ls="dashed", label="shallow below this")
    for gene in genes.iloc[[0, -1]].itertuples():
        place = gene.mean_count, gene.reliability
        ax.annotate(literal(gene.gene), place, (4, 3), textcoords="offset points", fontsize=7)
    ax.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax
