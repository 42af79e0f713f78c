"""The study's figures. Each has a panel per design, and a new row for each table."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netdag.plot.style import BLUE, GREY, INK, ORANGE, axis_for
from netdag.simulate.study.plan import Plan
from netdag.util.files import written_whole

COLUMNS = 5
LINES = {"BCD": (BLUE, "-"), "Baseline": (GREY, "--"), "KGLasso": (ORANGE, ":")}
LOG_LIKELIHOOD = "test log-likelihood / √(np)"


def draw_figures(
    plan: Plan, ordered: pd.DataFrame, roc: pd.DataFrame, unordered: pd.DataFrame
) -> dict[str, Figure]:
    """Return the figures that `plan.FIGURES` names."""
    runs = unordered.set_index(["variant", "design", "method", "seed"])
    gains = runs.loc["decorrelated"] - runs.loc["raw"]
    scores = ordered.set_index(["design", "method", "seed"])["test_log_likelihood"]
    baseline = scores.xs("Baseline", level="method").groupby("design").median()
    after = "after de-correlation"
    return {
        "roc": _curves(plan, roc),
        "ordered_log_likelihood": _boxes(
            plan,
            scores.sub(baseline, level="design"),
            f"Known order: {LOG_LIKELIHOOD}, less the baseline's median",
        ),
        "shd": _boxes(plan, -gains["SHD"], f"Decrease in structural Hamming distance {after}"),
        "jaccard": _boxes(plan, gains["JI"], f"Increase in Jaccard index {after}"),
        "log_likelihood": _boxes(
            plan, gains["test_log_likelihood"], f"Increase in {LOG_LIKELIHOOD} {after}"
        ),
    }


def save_figures(figures: Mapping[str, Figure], paths: Mapping[str, str]) -> None:
    for name, figure in figures.items():
        with written_whole(Path(paths[name])) as draft:
            figure.savefig(draft, format="pdf", metadata={"CreationDate": None})


def _curves(plan: Plan, roc: pd.DataFrame) -> Figure:
    figure = Figure(layout="constrained")
    for name, ax in _panels(figure, plan, "Known order: ROC curves over thresholds on |B̂|"):
        widths = {}
        for method, runs in roc[roc["design"] == name].groupby("method", sort=False):
            means = runs.groupby("threshold")[["FP", "TP"]].mean()
            widths[method] = means["FP"].max()
            ax.plot(
                means["FP"], means["TP"], LINES[method][1], color=LINES[method][0], label=method
            )
        # KGLasso's factor is dense at threshold 0, which would squeeze all else to the left.
        widest = max(widths["BCD"], widths["Baseline"], 1)
        ax.set(xlim=(0, widest), ylim=(0, None), xlabel="false edges", ylabel="true edges")
    figure.axes[0].legend(frameon=False, fontsize="small")
    return figure


def _boxes(plan: Plan, values: pd.Series, title: str) -> Figure:
    figure = Figure(layout="constrained")
    for name, ax in _panels(figure, plan, title):
        by_method = dict(iter(values.xs(name).groupby("method", sort=False)))
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.boxplot(
            list(by_method.values()),
            tick_labels=list(by_method),
            widths=0.5,
            showfliers=False,
            medianprops={"color": INK},
        )
        for position, runs in enumerate(by_method.values(), start=1):
            ax.plot([position] * len(runs), runs, ".", color=BLUE)
    return figure


def _panels(figure: Figure, plan: Plan, title: str) -> Iterator[tuple[str, Axes]]:
    rows = []
    for _, table in groupby(plan.designs.values(), key=lambda design: design.table):
        designs = list(table)
        width = COLUMNS if len(designs) == COLUMNS else COLUMNS - 1
        rows += [designs[start : start + width] for start in range(0, len(designs), width)]
    figure.set_size_inches(2.7 * COLUMNS, 2.4 * len(rows) + 0.4)
    figure.suptitle(title)
    grid = figure.add_gridspec(len(rows), COLUMNS)
    for row, designs in enumerate(rows):
        for column, design in enumerate(designs):
            ax = axis_for(figure.add_subplot(grid[row, column]))
            shape = f"Table {design.table}, n = {design.n_cells}, p = {design.n_genes}"
            ax.set_title(f"{design.label}\n{shape}", fontsize="medium")
            yield design.name, ax
