"""Figures of a screen's effects."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list, linkage

from netdag.plot.style import BLUE, DIVERGING, GREY, INK, LARGE, ORANGE, WIDE, axis_for, literal
from netdag.util.arrays import Floats
from netdag.util.errors import NetdagError, nearest
from netdag.util.limits import FDR

if TYPE_CHECKING:
    from anndata import AnnData

    from netdag.output.result import Result

_MOST_NAMES, _MOST_LABELS = 70, 25
_MOST_ROWS, _MOST_COLUMNS = 45, 70
_NO_SCREEN = "There are no effects to show, because the run had no `perturbation`."
_OLD_RESULT = "This result has no effects outside its network. Run it again to get them."


def on_target(result: "Result", ax: Axes | None = None) -> Axes:
    """Each perturbation's effect on its own gene, with a 95% confidence interval."""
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


def effect_map(result: "Result", ax: Axes | None = None) -> Axes:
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
    values = _matrix(result, "effect").loc[rows, columns]
    values = values.loc[_clustered(values), _clustered(values.T)]

    ax = axis_for(ax, LARGE, xlabel="Gene that responds", ylabel="Perturbation")
    limit = max(np.quantile(np.abs(values), 0.98), 0.01)
    image = ax.imshow(
        values, DIVERGING, vmin=-limit, vmax=limit, aspect="auto", interpolation="none"
    )
    direct = shown[shown["direct"].fillna(False)]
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


def volcano(result: "Result", ax: Axes | None = None, perturbation: str | None = None) -> Axes:
    """One perturbation's effects on all genes: by default that which changes most of them."""
    if result.perturbations is None or (screen := result.all_effects) is None:
        raise NetdagError(_NO_SCREEN if result.effects is None else _OLD_RESULT)
    if perturbation is None:
        perturbation = screen.obs_names[result.perturbations["n_other_genes"].argmax()]
    elif perturbation not in screen.obs_names:
        raise NetdagError(
            f"There is no perturbation {perturbation!r}. {nearest(perturbation, screen.obs_names)}"
        )
    points = volcano_points(screen, screen.obs_names.get_loc(perturbation))
    if points.empty:
        raise NetdagError(f"There is no volcano plot, because {perturbation} has no replicates.")
    ax = axis_for(
        ax, title=literal(perturbation), xlabel="Change in log expression", ylabel="−log₁₀ p"
    )
    colours = np.where(points["is_called"], np.where(points["x"] < 0, ORANGE, BLUE), GREY)
    ax.scatter(points["x"], points["y"], 9, colours, lw=0, rasterized=True)
    spans, labelled = np.ptp(points[["x", "y"]].to_numpy(), axis=0) * [0.14, 0.06], list[Floats]()
    for gene, x, y in points.loc[points["is_called"], ["x", "y"]].head(_MOST_LABELS).itertuples():
        if all((np.abs(other - [x, y]) > spans).any() for other in labelled):
            labelled.append(np.array([x, y]))
            ax.annotate(literal(gene), (x, y), (3, 2), textcoords="offset points", fontsize=7)
    return ax


def volcano_points(screen: "AnnData", row: int) -> pd.DataFrame:
    """By gene, clearest first: the difference `x`, -log10 p as `y`, and whether it `is_called`."""
    heights = -np.log10(np.maximum(screen.layers["p_value"][row], 1e-300))
    columns = {
        "x": screen.X[row],
        "y": heights,
        "is_called": screen.layers["q_value"][row] < FDR,
    }
    return (
        pd.DataFrame(columns, screen.var_names)
        .dropna()
        .sort_values("y", ascending=False, kind="stable")
    )


def similar_perturbations(result: "Result", ax: Axes | None = None) -> Axes:
    """Which perturbations act alike: the correlation of their effects on the genes that respond."""
    alike = likeness(result, _MOST_ROWS)
    if len(alike) < 2:
        raise NetdagError("Fewer than two perturbations change another gene, so none act alike.")
    order = _clustered(alike)
    ax = axis_for(ax, (6.4, 5.6))
    image = ax.imshow(
        alike.loc[order, order], DIVERGING, vmin=-1, vmax=1, aspect="auto", interpolation="none"
    )
    ax.set_xticks(range(len(order)), map(literal, order), rotation=90, fontsize=7)
    ax.set_yticks(range(len(order)), map(literal, order), fontsize=7)
    ax.figure.colorbar(image, ax.inset_axes((1.03, 0.3, 0.03, 0.4)), label="Correlation of effects")
    return ax


def likeness(result: "Result", most: int) -> pd.DataFrame:
    """The cosines between the effects, in standard errors, of those that change most genes."""
    if result.perturbations is None:
        raise NetdagError(_NO_SCREEN)
    acting = result.perturbations.query("n_other_genes > 0").nlargest(most, "n_other_genes")
    names = acting["perturbation"].tolist()
    is_called = _matrix(result, "q_value").loc[names] < FDR
    # `effect` borrows from the other perturbations, which would make all weak ones alike.
    plain = _matrix(result, "effect") if result.all_effects is None else result.all_effects.to_df()
    scores = (plain / _matrix(result, "standard_error")).loc[names]
    is_own = scores.index.to_numpy()[:, None] == scores.columns.to_numpy()
    scores = scores.mask(is_own, 0).loc[:, (is_called & ~is_own).any()].to_numpy()
    scores = scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-12)
    return pd.DataFrame(scores @ scores.T, names, names)


def calibration(result: "Result", ax: Axes | None = None) -> Axes:
    """The p-values of the control guides, against their expected quantiles (a Q-Q plot)."""
    if not (found := result.evidence.get("calibration")):
        reason = "Calibration was not checked, because that needs at least two control guides."
        raise NetdagError(_NO_SCREEN if result.effects is None else reason)
    ax = axis_for(ax, xlabel="Expected −log₁₀ p", ylabel="−log₁₀ p of the control guides")
    ax.axline((0, 0), slope=1, color=INK, lw=0.8, ls="--")
    if found["widening"] > 1:
        ax.plot(found["expected"], found["before"], "o", ms=3, c=ORANGE, label="before widening")
    ax.plot(found["expected"], found["after"], "o", ms=3, c=BLUE, label="as reported")
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def _matrix(result: "Result", column: str) -> pd.DataFrame:
    """Perturbations x genes. Format 2 has only the network's genes."""
    if result.all_effects is not None:
        return result.all_effects.to_df(column)
    assert result.effects is not None
    return result.effects.pivot(index="perturbation", columns="gene", values=column)


def _clustered(rows: pd.DataFrame) -> pd.Index:
    if len(rows) < 3:
        return rows.index
    return rows.index[leaves_list(linkage(rows, "average", optimal_ordering=True))]
