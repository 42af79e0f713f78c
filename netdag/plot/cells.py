"""Figures of the cells' blocks and their dependence."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from netdag.plot.style import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    ORANGE,
    WIDE,
    axis_for,
    literal,
    needs_blocks,
)
from netdag.util.errors import NetdagError

if TYPE_CHECKING:
    from netdag.output.result import Result

_MOST_BARS = 20
_TREE_WIDTH = 0.92


def dendrograms(result: "Result", ax: Axes | None = None) -> Axes:
    """The trees of the largest cell types, side by side, with the blocks in colour."""
    needs_blocks(result)
    trees = result.evidence["trees"]
    if not trees:
        given = result.summary["cell_network_origin"] == "given"
        reason = "the cell network was given" if given else "no cell type has two cells"
        raise NetdagError(f"There are no dendrograms, because {reason}.")
    ax = axis_for(ax, WIDE, ylabel="1 − correlation")
    heights = np.concatenate([tree["heights"] for tree in trees])
    stub = max(np.ptp(heights), 0.01) / 16
    for place, tree in enumerate(trees):
        _draw_tree(ax, tree, place, stub)
    names = [
        f"{literal(tree['cell_type'])}\ncells: {tree['n_cells']:,}, blocks: {tree['n_blocks']:,}"
        for tree in trees
    ]
    ax.set_xticks(range(len(trees)), names, fontsize="small")
    ax.tick_params(axis="x", length=0)
    ax.set_xlim(-0.5, len(trees) - 0.5)
    return ax


def _draw_tree(ax: Axes, tree: dict[str, Any], centre: float, stub: float) -> None:
    """A leaf hangs `stub` below its merge, and at least that far below the cut."""
    left, right = (centre + _TREE_WIDTH * (np.array(tree["places"]) - 0.5)).T
    top, blocks = np.array(tree["heights"]), np.array(tree["blocks"])
    feet = np.array(tree["feet"], dtype=float).T
    feet = np.where(np.isnan(feet), top.clip(max=tree["level"]) - stub, feet).clip(min=0)
    gap = np.full(len(top), np.nan)
    across = np.column_stack([left, left, right, right, gap])
    up = np.column_stack([feet[0], top, top, feet[1], gap])
    shades = np.where(blocks < 0, 2, blocks % 2)
    for shade, colour in enumerate([BLUE, ORANGE, GREY]):
        ax.plot(across[shades == shade].ravel(), up[shades == shade].ravel(), color=colour, lw=0.7)
    if tree["level"] is not None:
        ends = centre - _TREE_WIDTH / 2, centre + _TREE_WIDTH / 2
        ax.plot(ends, [tree["level"]] * 2, color=INK, lw=0.8, ls="dashed")


def block_sizes(result: "Result", ax: Axes | None = None) -> Axes:
    """How many blocks have each size."""
    needs_blocks(result)
    sizes, counts = (result.evidence["block_sizes"][key] for key in ("sizes", "counts"))
    ax = axis_for(ax, xlabel="Cells in the block", ylabel="Blocks")
    step = -(-max(sizes) // _MOST_BARS)
    bars = np.bincount((np.array(sizes) - 1) // step, counts)
    used = np.flatnonzero(bars)
    ax.bar(step * used + (step + 1) / 2, bars[used], 0.85 * step, color=BLUE)
    ax.set_xlim(0, step * len(bars) * 1.03 + 1)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return ax


def cell_correlation(result: "Result", ax: Axes | None = None) -> Axes:
    """Cell-cell correlation in a few blocks: before above the diagonal, and after below it."""
    needs_blocks(result)
    correlation = _correlation(result)
    values = np.array(correlation["map"])
    ax = axis_for(ax, xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    limit = max(np.quantile(np.abs(values), 0.99), 0.1)
    image = ax.imshow(values, DIVERGING, vmin=-limit, vmax=limit, interpolation="none")
    lengths = np.array(correlation["map_blocks"])
    for corner, length in zip(np.cumsum(lengths) - lengths - 0.5, lengths, strict=True):
        ax.add_artist(Rectangle((corner, corner), length, length, fill=False, color=INK, lw=0.6))
    ax.axline((0, 0), slope=1, color=INK, lw=0.6)
    ax.set_title("Before, above the diagonal", loc="right", fontsize="medium")
    ax.set_xlabel("After, below the diagonal", loc="left")
    scale = ax.inset_axes((1.05, 0.1, 0.04, 0.8))
    bar = ax.figure.colorbar(image, scale, label="Correlation of two cells")
    bar.ax.spines[:].set_visible(False)
    return ax


def pair_correlation(result: "Result", ax: Axes | None = None) -> Axes:
    """The correlations of linked cells before and after, against those of unlinked cells."""
    correlation = _correlation(result)
    ax = axis_for(ax, xlabel="Correlation of two cells", ylabel="Share of pairs")
    bins = np.array(correlation["bins"])
    centres = (bins[1:] + bins[:-1]) / 2
    shares = {name: np.array(pairs["shares"]) for name, pairs in correlation["pairs"].items()}
    if "unlinked" in shares:
        unlinked = shares["unlinked"]
        ax.fill_between(centres, unlinked, color=GREY, alpha=0.35, lw=0, label="unlinked, before")
    ax.plot(centres, shares["before"], color=ORANGE, ls="dashed", label="linked, before")
    ax.plot(centres, shares["after"], color=BLUE, label="linked, after")
    reach = np.abs(centres[np.max(list(shares.values()), axis=0) > 0.001]).max() + 0.06
    ax.set(xlim=(-reach, reach), ylim=(0, None))
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def _correlation(result: "Result") -> dict[str, Any]:
    if result.evidence["correlation"] is None:
        raise NetdagError("There are no correlations to show, because no two cells are linked.")
    return result.evidence["correlation"]
