"""Draw what the benchmarks recorded."""

import io
from collections.abc import Callable

import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netdag.plot.style import BLUE, GREY, INK, ORANGE, axis_for
from tools.measured import table_of

_STYLE = {"svg.hashsalt": "netdag", "svg.fonttype": "none", "font.size": 9, "axes.titlesize": 10}


def pictures() -> dict[str, str]:
    return {"peers.svg": _svg(_peers, (9, 7.2)), "grid.svg": _svg(_grid, (8, 3.1))}


def _svg(draw: Callable[[Figure], None], size: tuple[float, float]) -> str:
    with style.context(["default", _STYLE]), io.StringIO() as text:
        draw(figure := Figure(size, layout="constrained"))
        # Layouts differ in their last digits between machines, and the file should not.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for axis in figure.axes:
            axis.set_position([round(side, 3) for side in axis.get_position().bounds])
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
        return text.getvalue()


def _peers(figure: Figure) -> None:
    early = table_of("beeline", "reference", "method")["early precision ratio"]
    methods = ["netdag", "RegDiffusion", "correlation", "GRNBoost2"]
    learners = table_of("learners_peers", "learner", "peer")["times faster"]
    faster = {
        "GES, than causal-learn": learners["GES", "causal-learn"],
        "PC, than causal-learn": learners["PC", "causal-learn"],
        "regulons, than GRNBoost2": table_of("regulons_speed")["times netdag's"]["GRNBoost2"],
        "restarts, than flopsearch": learners["GES, 20 restarts"].iloc[0],
    }
    halves = table_of("real_halves", "method")["share"].groupby("method", sort=False).mean()
    effects = table_of("screens_held_out")[["netdag", "z-score", "mean difference"]].mean()
    unseen = table_of("screens_left_out").iloc[:, 1:].mean()
    ratio = "Early precision ratio"
    panels = {
        ("Real cells: halves", "Share of the edges that replicate"): halves,
        ("Real screens: effects", "Average precision"): effects,
        ("BEELINE against STRING", ratio): early["STRING"][methods],
        ("BEELINE against ChIP of the cell type", ratio): early["cell-type ChIP"][methods],
        ("Real screens: unseen knock-outs", "Correlation with the outcome"): unseen,
    }
    *axes, last = figure.subplots(3, 2).flat
    for axis, (labels, values) in zip(axes, panels.items(), strict=True):
        colours = [BLUE if name.startswith("netdag") else GREY for name in values.index]
        _bars(axis, values, *labels, colours)
    for axis in axes[2:4]:
        axis.axvline(1, color=INK, lw=0.8, ls=":")
        axis.set(xlim=axes[2].get_xlim(), xlabel="Early precision ratio (1 is chance)")
    last.set_xscale("log")
    _bars(last, pd.Series(faster), "Speed", "Times faster", [BLUE])
    last.set_xlim(1, 5 * max(faster.values()))


def _bars(axis: Axes, values: pd.Series, title: str, measure: str, colours: list[str]) -> None:
    bars = axis_for(axis, title=title, xlabel=measure).barh(
        values.index, values, 0.65, color=colours
    )
    axis.bar_label(bars, [f"{x:,.0f}" if x >= 10 else f"{x:.2f}" for x in values], padding=3)
    axis.margins(x=0.15)
    axis.invert_yaxis()


def _grid(figure: Figure) -> None:
    grid = table_of("counts_grid", "depth", "cells")
    depths = grid.index.unique("depth")
    for axis, depth in zip(figure.subplots(1, len(depths), sharey=True), depths, strict=True):
        rows = grid.loc[depth]
        axis_for(axis, title=f"Depth {depth}", xlabel="Cells", xscale="log", ylim=(-3, 103))
        for column, colour, line in [
            ("true edges found", BLUE, "o-"),
            ("true stable edges", BLUE, "o:"),
            ("false edges", ORANGE, "s-"),
            ("false stable edges", ORANGE, "s:"),
        ]:
            axis.plot(rows.index, rows[column], line, color=colour, ms=3.5, label=column)
        axis.set_xticks(rows.index, [f"{cells:,}" for cells in rows.index], fontsize=7.5)
        axis.minorticks_off()
    figure.axes[0].set_ylabel("Edges, of 100 true ones")
    keys = axis.get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=4, frameon=False)
