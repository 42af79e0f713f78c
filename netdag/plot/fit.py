"""Figures of how the model was chosen, and of how well it fits."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netdag.errors import NetdagError
from netdag.plot.style import BLUE, GREY, INK, ORANGE, axis_for
from netdag.results.result import Result


def regularisation(result: Result, ax: Axes | None = None) -> Axes:
    """The weights of the candidate covariances, or with `preset: paper` BIC along the λ path."""
    fit, mixture = result.evidence["fit"], result.evidence["mixture"]
    if "path_penalty" in fit:
        ax = axis_for(ax, xlabel="Lasso penalty, λ₁ / 2n", ylabel="BIC above the lowest")
        penalties, bic = np.array([fit["path_penalty"], fit["path_bic"]], dtype=float)
        ax.plot(penalties, bic - np.nanmin(bic), color=BLUE, marker="o", markersize=3.5)
        chosen = fit["path_penalty"].index(fit["chosen_penalty"])
        label = f"chosen: {fit['path_edges'][chosen]:,.0f} edges"
        ax.axvline(penalties[chosen], color=INK, lw=0.8, ls="dashed", label=label)
        ax.legend(frameon=False, fontsize="small")
        if penalties.min() > 0:
            ax.set_xscale("log")
            ax.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        return ax
    if not mixture:
        raise NetdagError("There is no mixture to show: the cells were treated as independent.")
    ax = axis_for(ax, xlabel="Share of the weight")
    shares = np.array(list(mixture.values())) / sum(mixture.values())
    bars = ax.barh([textwrap.fill(meaning, 28) for meaning in mixture], shares, 0.65, color=BLUE)
    ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize="small")
    ax.tick_params(axis="y", length=0, labelsize="small")
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlim(0, shares.max() * 1.15)
    ax.invert_yaxis()
    return ax


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """What the estimate of the cells' dependence optimises, after each round."""
    fit = result.evidence["fit"]
    if not fit.get("objective_trace"):
        raise NetdagError("There are no rounds to show: the cells were treated as independent.")
    trace = np.array(fit["objective_trace"], dtype=float)
    if "path_penalty" in fit:
        ax = axis_for(ax, xlabel="Round", ylabel="Objective above the last")
        trace -= trace[-1]
    else:
        ax = axis_for(ax, xlabel="Round", ylabel="Held-out gain per value")
    ax.axhline(0, color=GREY, lw=0.8, ls="dotted")
    ax.plot(np.arange(len(trace)) + 1, trace, color=BLUE, marker="o", markersize=3.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.margins(y=0.12)
    return ax


def residual_quantiles(result: Result, ax: Axes | None = None) -> Axes:
    """The quantiles of the genes' residuals against those of a Gaussian."""
    checks = result.evidence["residuals"]
    ax = axis_for(ax, xlabel="Gaussian quantile", ylabel="Residual, in standard deviations")
    normal, (low, median, high) = checks["normal_quantiles"], checks["quantiles"]
    ax.plot(normal, median, color=BLUE, label="median gene")
    ax.fill_between(normal, low, high, color=BLUE, alpha=0.18, lw=0, label="80% of the genes")
    ax.plot(normal, normal, color=INK, lw=0.8, ls="dashed", label="Gaussian")
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def residual_trend(result: Result, ax: Axes | None = None) -> Axes:
    """The mean and spread of the residuals, from low to high predicted expression."""
    checks = result.evidence["residuals"]
    if checks["bin_means"] is None:
        raise NetdagError("There is no trend of the residuals: it takes edges, and enough cells.")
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
