"""Figures of how the model was chosen, and of how well it fits."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netdag.plot.style import BLUE, GREY, INK, ORANGE, axis_for, needs_blocks
from netdag.util.errors import NetdagError

if TYPE_CHECKING:
    from netdag.output.result import Result

_GAIN = "Cross-validated gain per value"
_CURVE: dict[str, Any] = {"color": BLUE, "marker": "o", "markersize": 3.5}
_ZERO: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": "dotted"}


def regularisation(result: "Result", ax: Axes | None = None) -> Axes:
    """The cross-validated gain by shrinkage, or with `preset: paper` BIC by Lasso penalty."""
    needs_blocks(result)
    fit = result.evidence["fit"]
    if "path_penalty" in fit:
        return _penalty_path(fit, ax)
    if "path_shrinkage" not in fit:
        raise NetdagError("There is no shrinkage path, because no dependence was fitted.")
    ax = axis_for(ax, xlabel="Shrinkage towards independence", ylabel=_GAIN)
    gains = np.array(fit["path_held_out"], dtype=float)
    ax.axhline(0, **_ZERO)
    ax.plot(fit["path_shrinkage"], gains, label="shrinkage alone", **_CURVE)
    ax.axhline(fit["objective_trace"][-1], color=ORANGE, ls="dashed", label="the mixture")
    # Too little shrinkage can lose so much that the rest of the curve would look flat.
    reach = max(np.nanmax(gains), abs(fit["objective_trace"][-1]), 0.01)
    ax.set_ylim(-1.2 * reach, 1.2 * reach)
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    return ax


def _penalty_path(fit: dict[str, Any], ax: Axes | None) -> Axes:
    ax = axis_for(ax, xlabel="Lasso penalty, λ₁ / 2n", ylabel="BIC above the lowest")
    penalties, bic = np.array([fit["path_penalty"], fit["path_bic"]], dtype=float)
    ax.plot(penalties, bic - np.nanmin(bic), **_CURVE)
    ax.axvline(fit["chosen_penalty"], color=ORANGE, ls="dashed", label="chosen")
    ax.legend(frameon=False, fontsize="small")
    if penalties.min() > 0:
        ax.set_xscale("log")
        ax.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    return ax


def mixture(result: "Result", ax: Axes | None = None) -> Axes:
    """The weight of each candidate for the cells' covariance. The paper's preset has none."""
    weights = result.evidence["mixture"]
    if not weights:
        raise NetdagError("There is no mixture of covariances, because none was fitted.")
    ax = axis_for(ax, xlabel="Share of the weight", yticks=[], ylim=(len(weights) - 0.6, -0.8))
    shares = np.array(list(weights.values())) / sum(weights.values())
    bars = ax.barh(range(len(shares)), shares, 0.3, color=BLUE)
    ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize="small", color=BLUE)
    for row, meaning in enumerate(weights):
        ax.annotate(meaning, (0, row), (3, 7), textcoords="offset points", fontsize="small")
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlim(0, shares.max() * 1.2)
    return ax


def convergence(result: "Result", ax: Axes | None = None) -> Axes:
    """What the estimate of the cells' dependence optimises, after each round."""
    needs_blocks(result)
    fit = result.evidence["fit"]
    if not fit.get("objective_trace"):
        raise NetdagError("There are no rounds to show, because no dependence was fitted.")
    trace = np.array(fit["objective_trace"], dtype=float)
    if "path_penalty" in fit:
        ax = axis_for(ax, xlabel="Round", ylabel="Objective above the last")
        trace -= trace[-1]
    else:
        ax = axis_for(ax, xlabel="Round", ylabel=_GAIN)
    ax.axhline(0, **_ZERO)
    ax.plot(np.arange(len(trace)) + 1, trace, **_CURVE)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.margins(y=0.12)
    return ax


def residual_quantiles(result: "Result", ax: Axes | None = None) -> Axes:
    """The quantiles of the genes' residuals against those of a Gaussian."""
    checks = result.evidence["residuals"]
    ax = axis_for(ax, xlabel="Gaussian quantile", ylabel="Residual, in standard deviations")
    normal, (low, median, high) = checks["normal_quantiles"], checks["quantiles"]
    ax.plot(normal, median, color=BLUE, label="median gene")
    ax.fill_between(normal, low, high, color=BLUE, alpha=0.18, lw=0, label="80% of the genes")
    ax.plot(normal, normal, color=INK, lw=0.8, ls="dashed", label="Gaussian")
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def residual_trend(result: "Result", ax: Axes | None = None) -> Axes:
    """The mean and spread of the residuals, from low to high predicted expression."""
    checks = result.evidence["residuals"]
    if checks["bin_means"] is None:
        raise NetdagError("There is no trend of the residuals: it needs edges and enough cells.")
    ax = axis_for(ax, xlabel="Cells by predicted expression", ylabel="Residuals")
    bins = np.arange(len(checks["bin_means"][0]))
    for key, label, expected, colour, marker in (
        ("bin_spreads", "standard deviation", 1, BLUE, "o"),
        ("bin_means", "mean", 0, ORANGE, "s"),
    ):
        low, median, high = checks[key]
        ax.axhline(expected, color=INK, lw=0.8, ls="dashed")
        ax.fill_between(bins, low, high, color=colour, alpha=0.18, lw=0)
        ax.plot(bins, median, color=colour, marker=marker, markersize=3.5, label=label)
    ax.set_xticks(bins[[0, -1]], ["lowest", "highest"])
    ax.margins(y=0.2)
    ax.legend(frameon=False, loc="upper left", ncols=2, fontsize="small")
    return ax
