"""Figures of what differs between the groups."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from netdag.plot.genes import draw_genes
from netdag.plot.layout import place_genes
from netdag.plot.style import BLUE, GREY, LARGE, ORANGE, axis_for, literal
from netdag.util.errors import NetdagError, nearest
from netdag.util.limits import FDR

if TYPE_CHECKING:
    from netdag.output.result import Result

_COLUMNS, _MOST_PANELS = 6, 12


def differences(result: "Result", ax: Axes | None = None) -> Axes:
    """The most significant differences, with a dot for each donor and lines for paired values."""
    table, values = _tested(result), result.donor_values
    assert values is not None
    table = table.head(len(values.drop_duplicates(["kind", "name", "group"])))
    if (passed := table[table["q_value"] < FDR]).empty:
        raise NetdagError("No difference is significant, so none is drawn.")
    # Each kind gets its turn, or many edges would crowd out a few programs.
    turns = passed.groupby("kind").cumcount().sort_values(kind="stable")
    shown = passed.loc[turns.index[:_MOST_PANELS].sort_values()]
    ax = axis_for(ax, (10.8, 4.8))
    ax.set_axis_off()
    n_rows = -(-len(shown) // _COLUMNS)
    by_feature = values.groupby(["kind", "name", "group"])
    for place, row in enumerate(shown.itertuples()):
        down, across = divmod(place, _COLUMNS)
        box = (across + 0.3) / _COLUMNS, 1 - (down + 0.86) / n_rows, 0.65 / _COLUMNS, 0.66 / n_rows
        panel = axis_for(ax.inset_axes(box), xlim=(-0.4, 1.4))
        own = by_feature.get_group((row.kind, row.name, row.group))
        dots = own.pivot_table("value", "donor", "of")[[row.reference, row.group]].to_numpy()
        sides = np.arange(2) + np.linspace(-0.12, 0.12, len(dots) + 2)[1:-1, None]
        panel.plot(sides.T, dots.T, color=GREY, linewidth=0.7, zorder=1)
        for side, colour in enumerate([GREY, BLUE if row.difference > 0 else ORANGE]):
            panel.scatter(sides[:, side], dots[:, side], 18, colour, linewidth=0, zorder=2)
        panel.set_xticks([0, 1], [literal(row.reference, 11), literal(row.group, 11)])
        panel.set_title(f"{literal(row.name)}\nq = {row.q_value:.1g}", fontsize=8)
        panel.set_ylabel("Weight" if row.kind == "edge" else "Activity", fontsize=7, labelpad=1)
        panel.tick_params(labelsize=7)
    return ax


def changed_network(
    result: "Result", ax: Axes | None = None, *, group: str | None = None, max_edges: int = 100
) -> Axes:
    """The edges, coloured where their weight differs: by default in the group with most changes."""
    if (table := _tested(result).query("kind == 'edge'")).empty:
        raise NetdagError("There are no edges to compare.")
    table = table.assign(passes=table["q_value"] < FDR)
    n_passed = table.groupby("group")["passes"].sum()
    if (group := group or n_passed.idxmax()) not in n_passed:
        raise NetdagError(f"No group {group!r} was compared. {nearest(group, n_passed.index)}")
    table = table[table["group"] == group]
    best = result.edges[["source", "target"]].head(max_edges).merge(table).query("not passes")
    edges = pd.concat([table.query("passes"), best]).head(max_edges)
    ax = axis_for(ax, LARGE, xlim=(-0.07, 1.07), ylim=(-0.05, 1.05))
    ax.set_axis_off()
    places, keys = place_genes([edges]), []
    kinds = {1: (BLUE, f"higher in {literal(group)}"), -1: (ORANGE, "lower"), 0: (GREY, "no call")}
    for sign, (colour, label) in kinds.items():
        own = edges[np.sign(edges["difference"]).where(edges["passes"], 0) == sign]
        tails, heads = (places.loc[own[end]].to_numpy() for end in ("source", "target"))
        strokes = np.stack([tails, heads, tails * np.nan], axis=1).reshape(-1, 2)
        ax.plot(*strokes.T, color=colour, linewidth=2.2 if sign else 0.7, zorder=0.5)
        keys.append(Line2D([], [], color=colour, label=label))
    draw_genes(ax, edges, places)
    title = f"Weight, against {literal(table['reference'].iloc[0])}"
    ax.legend(
        handles=keys,
        title=title,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        frameon=False,
    )
    return ax


def _tested(result: "Result") -> pd.DataFrame:
    if result.differences is None:
        raise NetdagError("No groups were compared. That needs two groups of `group_by`.")
    return result.differences
