"""Figures of a screen's effects."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list, linkage

from netdag.output.result import Result
from netdag.plot.style import BLUE, DIVERGING, GREY, INK, LARGE, ORANGE, WIDE, axis_for, literal
from netdag.util.errors import NetdagError

_MOST_NAMES = 70
_MOST_ROWS, _MOST_COLUMNS = 45, 70
_NO_SCREEN = "There are no effects to show, because the run had no `perturbation`."


def on_target(result: Result, ax: Axes | None = None) -> Axes:
    """Each perturbation's effect on its own gene, with a 95% interval."""
    if result.perturbations is None:
        raise NetdagError(_NO_SCREEN)
    rows = result.perturbations.dropna(subset="on_target_effect").sort_values("on_target_effect")
    if rows.empty:
        raise NetdagError("There are no on-target effects, because no perturbed gene is measured.")
    ax = axis_for(ax, WIDE, ylabel="Change in log expression", xticks=[], xlim=(-1, len(rows)))
    ax.axhline(0, color=INK, lw=0.8)
    for way, colour in {"lowered": ORANGE, "unchanged": GREY, "raised": BLUE}.items():
        if len(places := np.flatnonzero(rows["own_gene"] == way)):
            effects, errors = rows.iloc[places][["on_target_effect", "standard_error"]].T.to_numpy()
            ax.errorbar(places, effects, 1.96 * errors, fmt="o", ms=3, lw=1, c=colour, label=way)
    if len(rows) <= _MOST_NAMES:
        ax.set_xticks(range(len(rows)), map(literal, rows["perturbation"]), rotation=90, fontsize=7)
    else:
        ax.set_xlabel(f"{len(rows):,} perturbations")
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    return ax


def effect_map(result: Result, ax: Axes | None = None) -> Axes:
    """The perturbations and genes with most effects, clustered. A dot marks a direct effect."""
    if result.effects is None:
        raise NetdagError(_NO_SCREEN)
    effects = result.effects
    clear = effects[(effects["q_value"] < 0.05) & (effects["perturbation"] != effects["gene"])]
    if clear.empty:
        raise NetdagError(
            "There is no map of effects, because no perturbation changes another gene."
        )
    rows = clear.groupby("perturbation")["score"].sum().nlargest(_MOST_ROWS).index
    columns = clear.groupby("gene")["score"].sum().nlargest(_MOST_COLUMNS).index
    shown = effects[effects["perturbation"].isin(rows) & effects["gene"].isin(columns)]
    values = shown.pivot(index="perturbation", columns="gene", values="effect")
    values = values.loc[_clustered(values), _clustered(values.T)]

    ax = axis_for(ax, LARGE, xlabel="Gene that responds", ylabel="Perturbation")
    limit = max(np.quantile(np.abs(values), 0.98), 0.01)
    image = ax.imshow(
        values, DIVERGING, vmin=-limit, vmax=limit, aspect="auto", interpolation="none"
    )
    direct = shown[shown["direct"]]
    places = (
        values.columns.get_indexer(direct["gene"]),
        values.index.get_indexer(direct["perturbation"]),
    )
    ax.scatter(*places, float(np.clip(6000 / values.size, 5, 40)), INK, lw=0)
    ax.set_xticks(range(values.shape[1]), map(literal, values.columns), rotation=90, fontsize=7)
    ax.set_yticks(range(len(values)), map(literal, values.index), fontsize=7)
    scale = ax.inset_axes((1.02, 0.3, 0.015, 0.4))
    ax.figure.colorbar(image, scale, label="Change in log expression", extend="both")
    return ax


def _clustered(rows: pd.DataFrame) -> pd.Index:
    if len(rows) < 3:
        return rows.index
    return rows.index[leaves_list(linkage(rows, "average", optimal_ordering=True))]
